package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestARestoredBackupFinishesWhatItHeldAndListsWhatCameLater(t *testing.T) {
	dir, dest := t.TempDir(), filepath.Join(t.TempDir(), "backup")
	s := serve(t, "--data", dir, "--temporal-listen", "127.0.0.1:0")
	run := func(args ...string) string {
		return launch(t, "", append(args, "--server", s.console)...).exits(t, exitDone).stdout.String()
	}
	beginAtom := func() (tx identifiers) {
		kit.Must(t, json.Unmarshal([]byte(run("begin", "atom", "--json")), &tx))
		return tx
	}
	before := beginAtom()
	airline, hotel := enrol(t, before, "airline"), enrol(t, before, "hotel")
	run("prepare", before.ID)
	holds(t, launch(t, "", "backup", dest, "--data", dir).exits(t, exitDone).stdout.String(), "backed up", dest)
	launch(t, "", "backup", dest, "--data", dir).refuses(t, "is not empty")
	after, unasked := beginAtom(), beginAtom()
	late := enrol(t, after, "late")
	s.interrupt()
	s.exits(t, exitDone)

	s = serve(t, "--data", dest, "--temporal-listen", "127.0.0.1:0")
	run("confirm", before.ID)
	airline.ended(t, "CONFIRM")
	hotel.ended(t, "CONFIRM")
	_, answer := fetch(t, http.DefaultClient, s.url, envelope(t, btpxml.Message{Kind: btpxml.Prepared, SuperiorID: after.ID, InferiorID: late.id}))
	holds(t, answer, "inaccessible")
	launch(t, "", "cancel", unasked.ID, "--server", s.console).exits(t, exitNotKnown)
	kit.Eventually(t, "the later transactions are listed as lost", func() bool {
		listed := run("list", "--attention")
		return strings.Contains(listed, after.ID) && strings.Contains(listed, unasked.ID)
	})
}

// Steps never ask, and take any 2xx for done, so nothing but the backup's own record can show this split.
func TestARestoredBackupListsWhatWasUndecidedInIt(t *testing.T) {
	hotel := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/down" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer hotel.Close()
	dir, dest := t.TempDir(), filepath.Join(t.TempDir(), "backup")
	s := serve(t, "--data", dir, "--temporal-listen", "127.0.0.1:0")
	run := func(args ...string) string {
		return launch(t, "", append(args, "--server", s.console)...).exits(t, exitDone).stdout.String()
	}
	hold := func(confirmPath string) (tx identifiers) {
		steps := fmt.Sprintf(`[{"http": {"prepare": {"url": %[1]q}, "confirm": {"url": "%[1]s%[2]s"}, "cancel": {"url": %[1]q}}}]`, hotel.URL, confirmPath)
		kit.Must(t, json.Unmarshal([]byte(run("begin", "atom", "--steps", file(t, steps), "--json")), &tx))
		run("prepare", tx.ID)
		return tx
	}
	decided := hold("/down")
	confirming := launch(t, "", "confirm", decided.ID, "--server", s.console)
	kit.Eventually(t, "it has decided", func() bool { return strings.Contains(run("status", decided.ID), "confirming") })
	confirming.interrupt()
	undecided := hold("/")
	kit.Must(t, os.WriteFile(filepath.Join(dir, service.NotifySecretFile), []byte("the pager knows this"), 0o600))
	launch(t, "", "backup", dest, "--data", dir).exits(t, exitDone)
	run("confirm", undecided.ID)
	s.interrupt()
	s.exits(t, exitDone)

	s = serve(t, "--data", dest, "--temporal-listen", "127.0.0.1:0")
	_, err := os.Stat(filepath.Join(dest, "backup.json"))
	kit.ErrorIs(t, err, fs.ErrNotExist)
	secret, err := os.ReadFile(filepath.Join(dest, service.NotifySecretFile))
	kit.Must(t, err)
	kit.Equal(t, "the restored secret", string(secret), "the pager knows this")

	kit.Eventually(t, "the alarm stands for what began later", func() bool {
		return strings.Contains(run("list", "--attention"), "this store went back to")
	})
	run("resolve", "btp.Alarm/btp", "--note", "the books are checked")

	const why = "restored from a backup"
	listed := func() bool { return strings.Contains(run("list", "--attention"), undecided.ID) }
	kit.Eventually(t, "the undecided transaction is listed", listed)
	holds(t, run("status", undecided.ID), why)
	if shown := run("status", decided.ID); strings.Contains(shown, why) {
		t.Errorf("a decision that the backup holds cannot change, yet its status is:\n%s", shown)
	}
	launch(t, "", "resolve", undecided.ID, "--note", "it is booked", "--server", s.console).refuses(t, "confirm or cancel it to match")
	short := strings.TrimPrefix(undecided.ID, "urn:btp:superior:")[:8]
	run("confirm", short)
	kit.Eventually(t, "it is still listed", listed)
	run("resolve", short, "--note", "it is booked")
	kit.Eventually(t, "it is listed no longer", func() bool { return !listed() })
}
