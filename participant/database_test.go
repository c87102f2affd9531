package participant_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

type callback = func(context.Context, *sql.Tx, *work) error

// afterEachStep books each step, and then runs a callback that is told the step's name.
func afterEachStep(then func(ctx context.Context, tx *sql.Tx, w *work, step string) error) func(*config) {
	booking := func(step string) callback {
		return func(ctx context.Context, tx *sql.Tx, w *work) error {
			if err := book(step)(ctx, tx, w); err != nil {
				return err
			}
			return then(ctx, tx, w, step)
		}
	}
	return func(c *config) {
		c.Prepare = func(ctx context.Context, tx *sql.Tx, w *work) (offer, error) {
			return offer{}, booking("prepare")(ctx, tx, w)
		}
		c.Confirm = booking("confirm")
		c.Cancel = booking("cancel")
	}
}

func TestCallbacksRunAtTheDatabasesLevelOrTheUsers(t *testing.T) {
	d := only(t, "postgres")
	d.DSN += "&default_transaction_isolation=serializable"
	for level, want := range map[sql.IsolationLevel]string{sql.LevelDefault: "serializable", sql.LevelRepeatableRead: "repeatable read"} {
		s := setup{database: d}.shop(t, afterEachStep(func(ctx context.Context, tx *sql.Tx, _ *work, step string) error {
			var got string
			err := tx.QueryRowContext(ctx, `SHOW transaction_isolation`).Scan(&got)
			kit.Equal(t, "the level in "+step, got, want)
			return err
		}), func(c *config) { c.Isolation = level })
		id := s.join(t, newSuperior(t, btpxml.Atom), "a")
		kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
	}
}

// Each guest sees the room free before any has taken it, so only the isolation level keeps them apart.
func TestOneRoomIsBookedOnceWhenSerializable(t *testing.T) {
	onEachDatabaseAndDriver(t, func(t *testing.T, p setup) {
		const guests = 4
		var looked atomic.Int32
		s := p.shop(t, func(c *config) {
			c.Isolation = sql.LevelSerializable
			c.Prepare = func(ctx context.Context, tx *sql.Tx, _ *work) (offer, error) {
				var taken int
				if err := tx.QueryRowContext(ctx, `SELECT count(*) FROM books WHERE id = 'room'`).Scan(&taken); err != nil {
					return offer{}, err
				}
				if taken > 0 {
					return offer{}, errSoldOut
				}
				looked.Add(1)
				kit.Eventually(t, "all have looked", func() bool { return looked.Load() >= guests || p.dialect() == participant.SQLite })
				if _, err := tx.ExecContext(ctx, `INSERT INTO books VALUES (0, 'room', 'taken')`); err != nil {
					return offer{}, errors.New("as text: " + err.Error())
				}
				return offer{}, nil
			}
		})
		var booked atomic.Int32
		concurrently(guests, func(int) {
			if _, err := s.Join(newSuperior(t, btpxml.Atom).ctx(), order{}); err == nil {
				booked.Add(1)
			} else {
				kit.ErrorIs(t, err, errSoldOut)
			}
		})
		kit.Equal(t, "guests who were told yes", booked.Load(), 1)
		kit.Equal(t, "books", s.books(t, "room"), "taken")
	})
}

func TestNothingThatACallbackSetsReachesAnother(t *testing.T) {
	cases := map[string]struct {
		read string
		set  []string
	}{
		"postgres": {
			`SELECT concat(current_user, current_setting('search_path'), current_setting('shop.tenant', true), current_setting('TimeZone'))`,
			[]string{
				`SET LOCAL search_path TO elsewhere`, `SET search_path TO elsewhere`, `SET LOCAL shop.tenant = 'a'`,
				`SET LOCAL ROLE pg_monitor`, `SET SESSION AUTHORIZATION pg_monitor`, `SET TIME ZONE 'Asia/Tokyo'`,
				`SET TRANSACTION READ ONLY`, `SET default_transaction_read_only = on`,
			},
		},
		"mysql": {
			`SELECT concat_ws(' ', DATABASE(), @tenant, @@time_zone, @@foreign_key_checks)`,
			[]string{`USE mysql`, `SET @tenant = 'a'`, `SET time_zone = '+09:00'`, `SET foreign_key_checks = 0`},
		},
	}
	for way := range waysToPostgres {
		cases[way] = cases["postgres"]
	}
	for kind, c := range cases {
		t.Run(kind, func(t *testing.T) {
			p := setup{only(t, kind), true}
			want := column(t, p.open(t), c.read)[0]
			s := p.shop(t, afterEachStep(func(ctx context.Context, tx *sql.Tx, w *work, step string) error {
				var got string
				kit.ErrorIs(t, tx.QueryRowContext(ctx, c.read).Scan(&got), nil)
				kit.Equal(t, "settings in "+step, got, want)
				_, err := tx.ExecContext(ctx, w.Data.Item)
				if w.Data.Note == "refuse" {
					return errSoldOut
				}
				return err
			}), func(c *config) { c.DB.SetMaxOpenConns(1) })
			sup := newSuperior(t, btpxml.Cohesion)
			var confirms []btpxml.Message
			for _, statement := range c.set {
				_, err := s.Join(sup.ctx(), order{statement, "refuse"})
				kit.ErrorIs(t, err, errSoldOut)
				confirms = append(confirms, btpxml.Message{Kind: btpxml.Confirm, InferiorID: s.join(t, sup, statement)})
			}
			for _, answer := range mustSend(t, s.url, confirms...) {
				kit.Equal(t, "answer", answer.Kind, btpxml.Confirmed)
				kit.Equal(t, "books", s.books(t, answer.InferiorID), "prepare confirm")
			}
			kit.Equal(t, "the application's settings", column(t, s.config.DB, c.read)[0], want)
		})
	}
}

func TestDeferredConstraintIsTheCallbacksFailure(t *testing.T) {
	onEachDatabaseAndDriver(t, func(t *testing.T, p setup) {
		switch p.dialect() {
		case participant.MySQL:
			t.Skip("MySQL has no deferred constraints")
		case participant.SQLite:
			p.DSN += "&_pragma=foreign_keys(on)"
		case participant.PostgreSQL:
		}
		s := p.shop(t, afterEachStep(func(ctx context.Context, tx *sql.Tx, w *work, step string) (err error) {
			if w.Data.Item == step {
				_, err = tx.ExecContext(ctx, `INSERT INTO parts VALUES (1, 2)`)
			}
			return err
		}))
		execute(t, s.config.DB, `CREATE TABLE parts (id INTEGER PRIMARY KEY, whole INTEGER REFERENCES parts DEFERRABLE INITIALLY DEFERRED)`)
		sup := newSuperior(t, btpxml.Cohesion)
		refused, err := s.Join(sup.ctx(), order{Item: "prepare"})
		kit.ErrorIs(t, err, participant.ErrCancelled)
		errorContains(t, err, "constraint")
		kit.Equal(t, "books", s.books(t, refused.ID), p.unpreparedCancel())

		answers := mustSend(t, s.url,
			btpxml.Message{Kind: btpxml.Prepare, InferiorID: s.enrol(t, sup, "fine")},
			btpxml.Message{Kind: btpxml.Prepare, InferiorID: s.enrol(t, sup, "prepare")},
			btpxml.Message{Kind: btpxml.Confirm, InferiorID: s.join(t, sup, "confirm")},
			btpxml.Message{Kind: btpxml.Confirm, InferiorID: s.join(t, sup, "fine")})
		kit.Equal(t, "answers", kinds(answers), "prepared cancelled fault confirmed")
	})
}

func TestCallbackThatCommitsIsAHazardAndIsNotRepeated(t *testing.T) {
	onEachDatabaseAndDriver(t, func(t *testing.T, p setup) {
		ways := []string{"Commit", "Commit and fail", "COMMIT"}
		if p.dialect() == participant.MySQL {
			ways = append(ways, "CREATE TABLE IF NOT EXISTS implicit (n INTEGER)")
		}
		var mu sync.Mutex
		runs := map[string]int{}
		s := p.shop(t, afterEachStep(func(ctx context.Context, tx *sql.Tx, w *work, step string) error {
			if w.Data.Item != step {
				return nil
			}
			mu.Lock()
			runs[w.ID]++
			mu.Unlock()
			switch w.Data.Note {
			case "Commit":
				return tx.Commit()
			case "Commit and fail":
				return errors.Join(tx.Commit(), errSoldOut)
			}
			_, err := tx.ExecContext(ctx, w.Data.Note)
			return err
		}))
		sup := newSuperior(t, btpxml.Cohesion)
		for _, way := range ways {
			w, err := s.Join(sup.ctx(), order{"prepare", way})
			kit.ErrorIs(t, err, participant.ErrHazard)
			kit.Equal(t, "books", s.books(t, w.ID), "prepare")
			for _, kind := range []btpxml.Kind{btpxml.Confirm, btpxml.Cancel} {
				w, err := s.Join(sup.ctx(), order{string(kind), way})
				kit.Must(t, err)
				beside := btpxml.Message{Kind: btpxml.Confirm, InferiorID: s.join(t, sup, "fine")}
				message := btpxml.Message{Kind: kind, InferiorID: w.ID}
				kit.Equal(t, "answers after "+way, kinds(mustSend(t, s.url, beside, message, message)), "confirmed hazard hazard")
				kit.Equal(t, "books", s.books(t, w.ID), "prepare "+string(kind))
				kit.Equal(t, "the other's books", s.books(t, beside.InferiorID), "prepare confirm")
			}
		}
		listed := s.unresolved(t)
		kit.Equal(t, "unresolved", len(listed), 3*len(ways))
		mu.Lock()
		defer mu.Unlock()
		for _, w := range listed {
			kit.Equal(t, "runs", runs[w.ID], 1)
		}
		kit.Contains(t, s.log.String(), "the confirm callback committed")
	})
}

func TestCallbackThatGoesOnAfterARollbackIsAHazard(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, func(c *config) {
			c.Confirm = func(ctx context.Context, tx *sql.Tx, w *work) error {
				_, err := tx.ExecContext(ctx, `ROLLBACK`)
				return errors.Join(err, book("confirm")(ctx, tx, w))
			}
		})
		id := s.join(t, newSuperior(t, btpxml.Atom), "a")
		kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Hazard)
		kit.Equal(t, "books", s.books(t, id), "prepare confirm")
	})
}

func TestCallbackTimeLimitCanBeSet(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		hang := map[participant.Dialect]string{
			participant.SQLite:     `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n`,
			participant.PostgreSQL: `SELECT pg_sleep(2)`,
			participant.MySQL:      `DO SLEEP(2)`,
		}[p.dialect()]
		brief := p.shop(t, func(c *config) {
			c.CallbackTimeout = 100 * time.Millisecond
			c.Cancel = nil
			c.Prepare = func(ctx context.Context, tx *sql.Tx, _ *work) (offer, error) {
				_, err := tx.ExecContext(ctx, hang)
				return offer{}, err
			}
		})
		_, err := brief.Join(newSuperior(t, btpxml.Atom).ctx(), order{})
		kit.ErrorIs(t, err, participant.ErrCancelled)

		long := p.shop(t, afterEachStep(func(ctx context.Context, _ *sql.Tx, _ *work, _ string) error {
			deadline, _ := ctx.Deadline()
			kit.Equal(t, "the time that is left", time.Until(deadline).Round(time.Hour), time.Hour)
			return nil
		}), func(c *config) { c.CallbackTimeout = time.Hour })
		long.join(t, newSuperior(t, btpxml.Atom), "a")
	})
}

func TestSchemaServesAMigration(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		db := p.open(t)
		for _, statement := range participant.Schema(p.dialect()) {
			execute(t, db, statement)
		}
		replicas := make([]*shop, 3)
		concurrently(len(replicas), func(i int) { replicas[i] = p.shop(t) })
		sup := newSuperior(t, btpxml.Atom)
		id := replicas[0].join(t, sup, "a", participant.Key("k"))
		for _, s := range replicas {
			kit.Equal(t, "identifier", s.join(t, sup, "a", participant.Key("k")), id)
		}
		kit.Equal(t, "books", replicas[0].books(t, id), "prepare")
	})
}

func TestNamesAndIdentifiersAreComparedWhole(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		id := s.join(t, newSuperior(t, btpxml.Atom), "a")
		for _, similar := range []string{strings.ToUpper(id), id + " ", id + strings.Repeat("x", 600)} {
			state, err := s.Status(t.Context(), similar)
			kit.Equal(t, "status of "+similar, fmt.Sprint(state, err), fmt.Sprint(btpxml.StateUnknown, nil))
			kit.ErrorIs(t, s.Decide(t.Context(), similar, btpxml.DecisionCancel), participant.ErrUnknown)
		}
		for _, name := range []string{"Shop", "shop ", "shöp", "店"} {
			other := p.shop(t, func(c *config) { c.Name = name })
			kit.ErrorIs(t, other.Decide(t.Context(), id, btpxml.DecisionCancel), participant.ErrUnknown)
		}
		kit.Equal(t, "rows", len(s.rows(t)), 1)
	})
}
