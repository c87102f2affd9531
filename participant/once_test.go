package participant_test

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

func (p setup) replicas(t *testing.T, changes ...func(*config)) []*shop {
	first := p.shop(t, changes...)
	return []*shop{first, p.shop(t, append(changes, func(c *config) { c.URL = first.url })...)}
}

// sendCopies sends copies of the messages to all replicas at once, and checks each answer.
func sendCopies(t *testing.T, replicas []*shop, kind, want btpxml.Kind, ids ...string) {
	concurrently(8, func(i int) {
		messages := make([]btpxml.Message, len(ids))
		for at := range ids {
			messages[at] = btpxml.Message{Kind: kind, InferiorID: ids[(at+i)%len(ids)]}
		}
		answers, err := send(replicas[i%len(replicas)].url, messages...)
		kit.ErrorIs(t, err, nil)
		kit.Equal(t, "answers", len(answers), len(ids))
		for _, answer := range answers {
			kit.Equal(t, "answer to "+kind.Name(), answer.Kind, want)
		}
	})
}

func testDuplicates(t *testing.T, replicas []*shop) {
	s := replicas[0]
	sup := newSuperior(t, btpxml.Cohesion)
	ids := make([]string, 8)
	concurrently(len(ids), func(i int) {
		w, err := replicas[i%2].Join(sup.ctx(), order{}, participant.Key("k"))
		kit.ErrorIs(t, err, nil)
		ids[i] = w.ID
	})
	for _, id := range ids {
		kit.Equal(t, "identifier", id, ids[0])
	}
	kept := s.enrol(t, sup, "a")
	dropped := s.enrol(t, sup, "b")
	sendCopies(t, replicas, btpxml.Prepare, btpxml.Prepared, ids[0], kept, dropped)
	sendCopies(t, replicas, btpxml.Confirm, btpxml.Confirmed, ids[0], kept)
	sendCopies(t, replicas, btpxml.Cancel, btpxml.Cancelled, dropped)
	sendCopies(t, replicas, btpxml.Prepare, btpxml.Cancelled, dropped)
	kit.Equal(t, "joined work", s.books(t, ids[0]), "prepare confirm")
	kit.Equal(t, "enrolled work", s.books(t, kept), "prepare confirm")
	kit.Equal(t, "cancelled work", s.books(t, dropped), "prepare cancel")
	kit.Equal(t, "Inferiors", len(sup.inferiors()), 3)
}

func TestConcurrentDuplicatesOnTwoReplicas(t *testing.T) {
	onEachDatabaseAndDriver(t, func(t *testing.T, p setup) { testDuplicates(t, p.replicas(t)) })
}

func TestAnySQLiteSettings(t *testing.T) {
	for _, parameters := range []string{"", "_pragma=journal_mode(wal)", "_txlock=immediate", "_pragma=busy_timeout(50)"} {
		for _, pool := range []int{1, 0} {
			t.Run(fmt.Sprint(parameters, "/", pool), func(t *testing.T) {
				t.Parallel()
				p := setup{sqliteWith(t, parameters), pool == 1}
				replicas := p.replicas(t, func(c *config) { c.DB.SetMaxOpenConns(pool) })
				// The test's own reads have to wait for locks too.
				replicas[0].config.DB = database{p.Driver, strings.TrimSuffix(p.DSN, parameters) + "_pragma=busy_timeout(20000)"}.open(t)
				testDuplicates(t, replicas)
			})
		}
	}
}

func TestConfirmRacesAnAutonomousCancel(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		replicas := p.replicas(t)
		sup := newSuperior(t, btpxml.Cohesion)
		sup.down.Store(true)
		for range 10 {
			id := replicas[0].join(t, sup, "a")
			decided := make(chan error)
			go func() { decided <- replicas[1].Decide(t.Context(), id, btpxml.DecisionCancel) }()
			answer := ask(t, replicas[0].url, btpxml.Confirm, id).Kind
			want := "prepare confirm"
			if <-decided == nil {
				want = "prepare cancel"
			}
			kit.Equal(t, "books", replicas[0].books(t, id), want)
			kit.Equal(t, "the answer is CANCELLED", answer == btpxml.Cancelled, want == "prepare cancel")
		}
	})
}

func TestKeyIsScopedAndGuardsItsData(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		other := p.shop(t, func(c *config) { c.Name = "other" })
		sup := newSuperior(t, btpxml.Cohesion)
		key := participant.Key("k")
		id := s.join(t, sup, "a", key)
		_, err := s.Join(sup.ctx(), order{Item: "b"}, key)
		kit.ErrorIs(t, err, participant.ErrKeyReused)
		kit.Equal(t, "same in another transaction", s.join(t, newSuperior(t, btpxml.Atom), "a", key) == id, false)
		kit.Equal(t, "same in another service", other.join(t, sup, "a", key) == id, false)
		kit.Equal(t, "another service's answer", ask(t, other.url, btpxml.Cancel, id).State, btpxml.StateInaccessible)
		kit.Equal(t, "books", s.books(t, id), "prepare")
	})
}

func TestLargeEnvelopeIsAnsweredInOrder(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		const count = 250
		var mu sync.Mutex
		transactions := map[*sql.Tx]bool{}
		s := p.shop(t, func(c *config) {
			c.Confirm = func(ctx context.Context, tx *sql.Tx, w *work) error {
				mu.Lock()
				transactions[tx] = true
				mu.Unlock()
				return book("confirm")(ctx, tx, w)
			}
		})
		sup := newSuperior(t, btpxml.Atom)
		messages := make([]btpxml.Message, count)
		concurrently(count, func(i int) {
			w, err := s.Join(sup.ctx(), order{})
			kit.ErrorIs(t, err, nil)
			messages[i] = btpxml.Message{Kind: btpxml.Confirm, InferiorID: w.ID}
		})
		answers, err := send(s.url, messages...)
		kit.Must(t, err)
		kit.Equal(t, "answers", len(answers), count)
		for i, answer := range answers {
			kit.Equal(t, "answer", answer.Kind, btpxml.Confirmed)
			kit.Equal(t, "Inferior", answer.InferiorID, messages[i].InferiorID)
		}
		kit.Equal(t, "confirmed", len(column(t, s.config.DB, `SELECT id FROM books WHERE step = 'confirm'`)), count)
		mu.Lock()
		defer mu.Unlock()
		if p.dialect() != participant.SQLite {
			kit.Equal(t, "transactions", len(transactions), count)
		} else if len(transactions) > count/5 {
			t.Errorf("%d CONFIRMs took %d transactions", count, len(transactions))
		}
	})
}

func TestADuplicateDoesNotRunACallbackBeforeItsStepIsDurable(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		otherPool := p.open(t)
		committed := make(chan string, 2)
		s := p.shop(t, func(c *config) {
			c.Cancel = func(ctx context.Context, _ *sql.Tx, w *work) error {
				var state string
				err := otherPool.QueryRowContext(ctx, inline(`SELECT state FROM btp_inferiors WHERE id = $1`, w.ID)).Scan(&state)
				committed <- state
				return err
			}
		})
		cancel := btpxml.Message{Kind: btpxml.Cancel, InferiorID: s.join(t, newSuperior(t, btpxml.Atom), "a")}
		_, err := send(s.url, cancel, cancel)
		kit.Must(t, err)
		kit.Equal(t, "what a crash in Cancel would leave", <-committed, map[bool]string{false: "cancelling", true: "prepared"}[p.SQLOnly])
	})
}
