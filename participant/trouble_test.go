package participant_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

func TestFailingCallbackIsRetriedAndHoldsNobodyBack(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		var mended atomic.Bool
		flaky := func(step string) func(context.Context, *sql.Tx, *work) error {
			return func(ctx context.Context, tx *sql.Tx, w *work) error {
				if err := book(step)(ctx, tx, w); err != nil || mended.Load() {
					return err
				}
				switch w.Data.Item {
				case "bad SQL":
					_, err := tx.ExecContext(ctx, `SELECT * FROM nowhere`)
					return err
				case "panic":
					panic("oops")
				case "rollback":
					return tx.Rollback()
				}
				return nil
			}
		}
		s := p.shop(t, func(c *config) { c.Confirm, c.Cancel = flaky("confirm"), flaky("cancel") })
		sup := newSuperior(t, btpxml.Cohesion)
		sup.down.Store(true)
		var messages []btpxml.Message
		for _, item := range []string{"good", "bad SQL", "panic", "rollback", "good"} {
			for _, kind := range []btpxml.Kind{btpxml.Confirm, btpxml.Cancel} {
				messages = append(messages, btpxml.Message{Kind: kind, InferiorID: s.join(t, sup, item)})
			}
		}
		answers, err := send(s.url, messages...)
		kit.Must(t, err)
		kit.Equal(t, "answers", kinds(answers), "confirmed cancelled"+strings.Repeat(" fault", 6)+" confirmed cancelled")
		kit.Equal(t, "the failure is logged", strings.Contains(s.log.String(), "nowhere"), true)
		s.await(t, messages[6].InferiorID, btpxml.StateConfirming)

		mended.Store(true)
		for _, m := range messages {
			s.await(t, m.InferiorID, map[btpxml.Kind]btpxml.State{btpxml.Confirm: btpxml.StateConfirmed, btpxml.Cancel: btpxml.StateCancelled}[m.Kind])
			kit.Equal(t, "books", s.books(t, m.InferiorID), "prepare "+string(m.Kind))
		}
	})
}

func kinds(messages []btpxml.Message) string {
	var all []string
	for _, m := range messages {
		all = append(all, string(m.Kind))
	}
	return strings.Join(all, " ")
}

func TestCallbackThatKeepsFailingNeedsAttentionAtTheSuperior(t *testing.T) {
	for _, request := range []btpxml.Kind{btpxml.ConfirmTransaction, btpxml.CancelTransaction} {
		failing := func(context.Context, *sql.Tx, *work) error { return errors.New("the password is hunter2") }
		s := setup{database: newSQLite(t)}.shop(t, func(c *config) {
			c.Confirm = failing
			c.Cancel = failing
		})
		sup := newSuperior(t, btpxml.Atom)
		s.join(t, sup, "a")
		sup.command(request)
		sup.repeatUntilStuck(t)
		seen := sup.inferiors()[0].Delivery.Error
		kit.Contains(t, seen, "callback has failed")
		kit.Equal(t, "the Superior sees the service's error", strings.Contains(seen, "hunter2"), false)
		kit.Contains(t, s.log.String(), "hunter2")
	}
}

func TestFailingCancelIsListedThoughTheSuperiorIsDone(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		var mended atomic.Bool
		s := p.shop(t, func(c *config) {
			c.Cancel = func(context.Context, *sql.Tx, *work) error {
				if mended.Load() {
					return nil
				}
				return errors.New("the ledger is closed")
			}
		})
		sup := newSuperior(t, btpxml.Atom)
		id := s.join(t, sup, "a")
		kit.Must(t, s.Decide(t.Context(), id, btpxml.DecisionCancel))
		kit.Eventually(t, "the atom ends", sup.sendDue)
		skipPause := func() {
			execute(t, s.config.DB, `UPDATE btp_inferiors SET due = 1, record = replace(record, '"retry":"2', '"retry":"1')`)
		}
		kit.Eventually(t, "the work is listed", func() bool {
			skipPause()
			return len(s.unresolved(t)) == 1
		})
		errorContains(t, s.Resolve(t.Context(), id), "the ledger is closed")
		mended.Store(true)
		skipPause()
		s.await(t, id, btpxml.StateCancelled)
		kit.Equal(t, "listed", len(s.unresolved(t)), 0)
	})
}

func mustSend(t *testing.T, url string, messages ...btpxml.Message) []btpxml.Message {
	t.Helper()
	answers, err := send(url, messages...)
	kit.Must(t, err)
	kit.Equal(t, "answers", len(answers), len(messages))
	return answers
}

func TestCrossingUpdatesRefuseNothing(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, func(c *config) {
			c.Confirm = func(ctx context.Context, tx *sql.Tx, w *work) error {
				_, err := tx.ExecContext(ctx, inline(`UPDATE books SET n = n + 1 WHERE id = $1`, w.Data.Item))
				return err
			}
		})
		execute(t, s.config.DB, `INSERT INTO books VALUES (0, 'a', ''), (0, 'b', '')`)
		sup := newSuperior(t, btpxml.Atom)
		envelopes := make([][]btpxml.Message, 2)
		for i := range 20 {
			envelopes[i/10] = append(envelopes[i/10], btpxml.Message{Kind: btpxml.Confirm, InferiorID: s.join(t, sup, string("ab"[i%2]))})
		}
		concurrently(2, func(i int) {
			answers, err := send(s.url, envelopes[i]...)
			kit.ErrorIs(t, err, nil)
			kit.Equal(t, "answers", len(answers), 10)
		})
		kit.Equal(t, "counts", fmt.Sprint(column(t, s.config.DB, `SELECT n FROM books WHERE step = ''`)), "[10 10]")
	})
}

func TestHazardIsReportedAndKeptUntilResolved(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, func(c *config) {
			c.Retention = time.Millisecond
			c.Confirm = func(_ context.Context, _ *sql.Tx, w *work) error {
				if w.Data.Item == "lost" {
					return fmt.Errorf("half is gone: %w", participant.ErrHazard)
				}
				return nil
			}
		})
		sup := newSuperior(t, btpxml.Atom)
		lost := s.joinWith(sup.unlimited(), t, "lost")
		fine := s.joinWith(sup.unlimited(), t, "fine")
		errorContains(t, s.Resolve(t.Context(), fine), "nothing to resolve")
		sup.command(btpxml.ConfirmTransaction)
		kit.Eventually(t, "the outcome is mixed", func() bool { sup.sendDue(); return sup.mixed() })
		s.await(t, fine, btpxml.StateUnknown)
		kit.Eventually(t, "the Superior has answered", func() bool {
			sup.sendDue()
			return len(column(t, s.config.DB, `SELECT id FROM btp_inferiors WHERE due IS NULL`)) == 1
		})
		unresolved, err := s.Unresolved(t.Context())
		kit.Must(t, err)
		kit.Equal(t, "unresolved", fmt.Sprint(len(unresolved), unresolved[0].Data), "1 {lost }")
		kit.Equal(t, "times logged", strings.Count(s.log.String(), "half is gone"), 1)

		kit.Must(t, s.Resolve(t.Context(), lost))
		s.await(t, lost, btpxml.StateUnknown)
		kit.Equal(t, "rows", len(s.rows(t)), 0)
	})
}

func TestAutonomousDecisions(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Atom)
		kit.ErrorIs(t, s.Decide(t.Context(), "stranger", btpxml.DecisionCancel), participant.ErrUnknown)
		errorContains(t, s.Decide(t.Context(), s.enrol(t, sup, "a"), btpxml.DecisionConfirm), "not possible")
		kit.Must(t, s.Decide(t.Context(), s.join(t, sup, "b"), btpxml.DecisionCancel))
		kit.Eventually(t, "the withdrawal cancels the atom", sup.sendDue)
		kit.Equal(t, "mixed", sup.mixed(), false)
		kit.Equal(t, "log", s.log.String(), "")

		sup = newSuperior(t, btpxml.Atom)
		id := s.join(t, sup, "c")
		sup.command(btpxml.CancelTransaction)
		for range 2 {
			kit.Must(t, s.Decide(t.Context(), id, btpxml.DecisionConfirm))
		}
		errorContains(t, s.Decide(t.Context(), id, btpxml.DecisionCancel), "not possible")
		s.await(t, id, btpxml.StateContradicted)
		kit.Equal(t, "mixed", sup.mixed(), true)
		kit.Equal(t, "books", s.books(t, id), "prepare confirm")
		kit.Eventually(t, "it is logged", func() bool { return strings.Contains(s.log.String(), "level=ERROR") })
	})
}

func TestDatabaseErrorIsNeverUnknown(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Cohesion)
		id := s.join(t, sup, "a")
		execute(t, s.config.DB, `ALTER TABLE btp_inferiors RENAME TO away`)
		for _, kind := range []btpxml.Kind{btpxml.Confirm, btpxml.RequestStatus} {
			_, err := send(s.url, btpxml.Message{Kind: kind, InferiorID: id, TargetID: id})
			errorContains(t, err, "HTTP 503")
		}
		atom := newSuperior(t, btpxml.Atom)
		_, err := s.Join(atom.ctx(), order{})
		kit.Equal(t, "Join fails, and not as a refusal", err != nil && !errors.Is(err, participant.ErrCancelled), true)
		kit.Equal(t, "decision", atom.decision(), btpxml.DecisionCancel)

		execute(t, s.config.DB, `ALTER TABLE away RENAME TO btp_inferiors`)
		kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
	})
}

func TestDatabaseErrorsAreLoggedOnce(t *testing.T) {
	s := setup{database: newSQLite(t)}.shop(t)
	kit.Must(t, s.config.DB.Close())
	for range 3 {
		_, err := send(s.url, btpxml.Message{Kind: btpxml.Cancel, InferiorID: "x"})
		errorContains(t, err, "HTTP 503")
	}
	kit.Eventually(t, "it is logged", func() bool { return s.log.String() != "" })
	kit.Equal(t, "lines", strings.Count(s.log.String(), "\n"), 1)
}

func TestNewerFormatsAreRefusedUntouched(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Cohesion)
		for _, newer := range []string{`{"version":3}`, `{"version":1,"inferior":{"version":2}}`, `{"vers`} {
			id := s.join(t, sup, "a")
			fine := s.join(t, sup, "b")
			execute(t, s.config.DB, `UPDATE btp_inferiors SET record = $1, due = 1 WHERE id = $2`, newer, id)
			cancel := btpxml.Message{Kind: btpxml.Cancel, InferiorID: id}
			_, err := send(s.url, cancel)
			errorContains(t, err, "HTTP 503")
			answers := mustSend(t, s.url, cancel, btpxml.Message{Kind: btpxml.Cancel, InferiorID: fine})
			kit.Equal(t, "answer", answers[0].State, btpxml.StateInaccessible)
			kit.Equal(t, "the other's answer", answers[1].Kind, btpxml.Cancelled)
			kit.Equal(t, "record", column(t, s.config.DB, `SELECT record FROM btp_inferiors WHERE id = $1`, id)[0], newer)
		}
		execute(t, s.config.DB, `UPDATE btp_schema SET version = 2`)
		_, err := participant.New(t.Context(), s.config)
		errorContains(t, err, "schema version 2")
		kit.Equal(t, "version", column(t, s.config.DB, `SELECT version FROM btp_schema`)[0], "2")
	})
}
