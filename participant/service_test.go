package participant_test

import (
	"context"
	"database/sql"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

func TestBadConfigIsNamed(t *testing.T) {
	p := setup{database: newSQLite(t)}
	for words, change := range map[string]func(*config){
		"Config.DB":              func(c *config) { c.DB = nil },
		"Config.Name":            func(c *config) { c.Name = "" },
		"Config.URL":             func(c *config) { c.URL = "/btp" },
		"Config.Prepare":         func(c *config) { c.Prepare = nil },
		"Config.Retention":       func(c *config) { c.Retention = time.Minute },
		"Config.Isolation":       func(c *config) { c.Isolation = sql.LevelReadUncommitted },
		"Config.CallbackTimeout": func(c *config) { c.CallbackTimeout = -time.Second },
		"Config.AllowSuperiors":  func(c *config) { c.AllowSuperiors = []string{"http://x/"} },
		"SetMaxOpenConns(1)":     func(c *config) { c.DB = database{"sqlite", ":memory:"}.open(t) },
		"database is closed":     func(c *config) { _ = c.DB.Close() },
	} {
		_, err := participant.New(t.Context(), p.config(p.open(t), "http://127.0.0.1/btp", change))
		errorContains(t, err, words)
	}
}

func TestReplicasCreateTheTablesTogether(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		db := p.open(t)
		concurrently(6, func(int) {
			s, err := participant.New(t.Context(), p.config(db, "http://127.0.0.1/btp"))
			if kit.ErrorIs(t, err, nil); err == nil {
				s.Close()
			}
		})
		kit.Equal(t, "secrets", len(column(t, db, `SELECT secret FROM btp_schema`)), 1)
	})
}

func TestMessagesThatAreNotForAParticipant(t *testing.T) {
	s := setup{database: newSQLite(t)}.shop(t, func(c *config) { c.AllowSuperiors = []string{"127.0.0.1"} })
	sup := newSuperior(t, btpxml.Atom)
	id := s.join(t, sup, "a")
	elsewhere := btpxml.HTTPAddress("http://other.invalid/")
	for _, m := range []btpxml.Message{
		{Kind: btpxml.Prepared, SuperiorID: "x", InferiorID: "y"},
		{Kind: btpxml.Begin, Type: btpxml.Atom},
		{Kind: btpxml.RequestStatus, TargetID: id, ReplyAddress: &elsewhere},
		{Kind: btpxml.Redirect, InferiorID: id, OldAddresses: sup.context().SuperiorAddresses, NewAddresses: []btpxml.Address{elsewhere}},
	} {
		kit.Equal(t, m.Kind.Name(), mustSend(t, s.url, m)[0].FaultType, btpxml.FaultGeneral)
	}
	state, err := s.Export(t.Context(), id)
	kit.Must(t, err)
	kit.Equal(t, "the Superior's address", state.Superior.Addresses[0].Location, sup.server.URL)
}

func TestStatusGoesToAReplyAddress(t *testing.T) {
	s := setup{database: newSQLite(t)}.shop(t)
	heard := make(chan btpxml.Message, 1)
	observer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if messages, ok := carrier.ReadRequest(w, r, 1<<20); ok {
			heard <- messages[0]
		}
	}))
	defer observer.Close()
	replyTo := btpxml.HTTPAddress(observer.URL)
	for id, want := range map[string]btpxml.State{s.join(t, newSuperior(t, btpxml.Atom), "a"): btpxml.StatePrepared, "x": btpxml.StateUnknown} {
		answers, err := send(s.url, btpxml.Message{Kind: btpxml.RequestStatus, TargetID: id, ReplyAddress: &replyTo})
		kit.Must(t, err)
		kit.Equal(t, "answers on the response", len(answers), 0)
		kit.Equal(t, "status", (<-heard).State, want)
	}
}

func TestCloseEndsACallbackAndRefusesNothing(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		running := make(chan bool)
		s := p.shop(t, func(c *config) {
			c.Prepare = func(ctx context.Context, _ *sql.Tx, _ *work) (offer, error) {
				running <- true
				<-ctx.Done()
				return offer{}, ctx.Err()
			}
		})
		id := s.enrol(t, newSuperior(t, btpxml.Atom), "a")
		go func() { <-running; s.serving.Load().Close() }()
		_, err := send(s.url, btpxml.Message{Kind: btpxml.Prepare, InferiorID: id})
		errorContains(t, err, "HTTP 503")
		offering(offer{}, nil)(&s.config)
		s.start(t)
		kit.Eventually(t, "the work is prepared", func() bool {
			answers, err := send(s.url, btpxml.Message{Kind: btpxml.Prepare, InferiorID: id})
			kit.Must(t, err)
			return len(answers) == 1 && answers[0].Kind == btpxml.Prepared
		})
	})
}

func TestImportsNoTemporalAndNoDriver(t *testing.T) {
	imports, err := exec.Command("go", "list", "-deps", ".").Output()
	kit.Must(t, err)
	for _, banned := range []string{"go.temporal.io", "modernc.org", "jackc", "go-sql-driver"} {
		kit.Equal(t, "imports "+banned, strings.Contains(string(imports), banned), false)
	}
}
