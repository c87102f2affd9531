package main

import (
	"encoding/json"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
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
	after := beginAtom()
	late := enrol(t, after, "late")
	s.interrupt()
	s.exits(t, exitDone)

	s = serve(t, "--data", dest, "--temporal-listen", "127.0.0.1:0")
	run("confirm", before.ID)
	airline.ended(t, "CONFIRM")
	hotel.ended(t, "CONFIRM")
	_, answer := fetch(t, http.DefaultClient, s.url, envelope(t, btpxml.Message{Kind: btpxml.Prepared, SuperiorID: after.ID, InferiorID: late.id}))
	holds(t, answer, "inaccessible")
	kit.Eventually(t, "the later transaction is listed as lost", func() bool { return strings.Contains(run("list", "--attention"), after.ID) })
}
