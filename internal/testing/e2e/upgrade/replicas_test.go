package upgrade

import (
	"database/sql"
	"encoding/base64"
	"io"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/pgtest"
)

// replica is one process of a participant, to which the test plays the caller and the Superior.
type replica struct{ *rig.Process }

func (r replica) join(t *testing.T, key string) string {
	t.Helper()
	btpContext, err := btpxml.MarshalMessage(btpxml.Message{
		Kind: btpxml.Context, Type: btpxml.Atom, SuperiorID: "urn:example:order",
		SuperiorAddresses: []btpxml.Address{btpxml.HTTPAddress(r.URL("/nobody"))},
		Qualifiers:        btpxml.Qualifiers{btpxml.TransactionTimeLimit(time.Hour)},
	})
	kit.Must(t, err)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, r.URL("/work?key="+key), nil)
	kit.Must(t, err)
	request.Header.Set("BTP-Context", base64.StdEncoding.EncodeToString(btpContext))
	response, err := http.DefaultClient.Do(request)
	kit.Must(t, err)
	defer func() { _ = response.Body.Close() }()
	id, err := io.ReadAll(response.Body)
	kit.Must(t, err)
	kit.Equal(t, "status of "+string(id), response.StatusCode, http.StatusOK)
	return string(id)
}

func (r replica) confirm(t *testing.T, id string) ([]btpxml.Message, error) {
	peer := carrier.NewHTTP(carrier.HTTPOptions{})
	defer peer.Close()
	return peer.Carry(t.Context(), btpxml.HTTPAddress(r.URL("/btp")), []btpxml.Message{{Kind: btpxml.Confirm, InferiorID: id}})
}

func TestParticipantsOfTwoBuildsShareADatabase(t *testing.T) { forEachRelease(t, shareDatabases) }

func shareDatabases(t *testing.T, release *tree) {
	programs := map[string]string{"release": built(t, release.replica), "today": built(t, today.replica)}
	postgres := pgtest.ForTest(t)
	for first, second := range map[string]string{"release": "today", "today": "release"} {
		databases := map[string]string{
			"sqlite": "file:" + filepath.Join(t.TempDir(), "db") + "?_pragma=busy_timeout(10000)",
			"pgx":    postgres.DSN() + "&search_path=by_" + first,
		}
		for driver, dsn := range databases {
			t.Run(driver+"/tables made by "+first, func(t *testing.T) {
				db, err := sql.Open(driver, dsn)
				kit.Must(t, err)
				defer func() { _ = db.Close() }()
				if driver == "pgx" {
					_, err = db.Exec(`CREATE SCHEMA by_` + first)
					kit.Must(t, err)
				}
				replicas := map[string]replica{}
				for _, name := range []string{first, second} {
					p, err := rig.NewProcess(name, t.TempDir())
					kit.Must(t, err)
					p.KillAtCleanup(t)
					p.Command = []string{programs[name], p.Address, "http://127.0.0.1/btp", driver, dsn}
					kit.Must(t, p.Start(t.Context()))
					replicas[name] = replica{p}
				}
				testSharedDatabase(t, db, release.name, replicas["release"], replicas["today"])
			})
		}
	}
}

func testSharedDatabase(t *testing.T, db *sql.DB, releaseName string, release, today replica) {
	_, err := db.Exec(`CREATE TABLE steps (id TEXT, step TEXT)`)
	kit.Must(t, err)
	for key, pair := range map[string][2]replica{"old": {release, today}, "new": {today, release}} {
		keyed := pair[0].join(t, key)
		kit.Equal(t, "the work for a repeated key", pair[1].join(t, key), keyed)
		for _, id := range []string{keyed, pair[0].join(t, "")} {
			for _, r := range []replica{pair[1], pair[0]} {
				answers, err := r.confirm(t, id)
				kit.Must(t, err)
				kit.Equal(t, "answer", answers[0].Kind, btpxml.Confirmed)
			}
			var steps string
			kit.Must(t, db.QueryRow(`SELECT string_agg(step, ', ' ORDER BY step DESC) FROM steps WHERE id = $1`, id).Scan(&steps))
			kit.Equal(t, "steps", steps, "prepare <café>, confirm <café>")
		}
	}

	lost := today.join(t, "")
	_, err = db.Exec(`DELETE FROM btp_inferiors WHERE id = $1`, lost)
	kit.Must(t, err)
	answers, err := today.confirm(t, lost)
	kit.Must(t, err)
	kit.Equal(t, "today's answer for lost work", answers[0].State, btpxml.StateInaccessible)
	answers, err = release.confirm(t, lost)
	// The first release does not know the list of lost work, and answers 503.
	if releaseName != "v1" {
		kit.Must(t, err)
		kit.Equal(t, "the release's answer for lost work", answers[0].State, btpxml.StateInaccessible)
	} else if err == nil {
		t.Errorf("the release answered %v for work that is listed as lost, and should have answered 503", answers)
	}
}
