package participant_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"maps"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/uptrace/bun/driver/pgdriver"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

// waysToPostgres are the ways to reach it other than directly with pgx.
var waysToPostgres = map[string]func(testing.TB) database{
	"pq":       func(t testing.TB) database { return database{"postgres", newPostgres(t).DSN} },
	"pgdriver": func(t testing.TB) database { return database{"pg", newPostgres(t).DSN} },
	"pgbouncer": func(t testing.TB) database {
		// PgBouncer does not pass a search_path on, so the test gets a user whose own schema comes first.
		user := "t" + strings.ToLower(rand.Text())
		execute(t, database{"pgx", postgres.DSN()}.open(t), `CREATE USER `+user+` SUPERUSER; CREATE SCHEMA `+user)
		d := database{"pgx", postgres.BehindPgBouncer(t, user) + "&default_query_exec_mode=exec"}
		execute(t, d.open(t), createBooks)
		return d
	},
}

func databasesAndDrivers() map[string]func(testing.TB) database {
	all := databases()
	if postgres != nil {
		maps.Copy(all, waysToPostgres)
	}
	return all
}

func onEachDatabaseAndDriver(t *testing.T, test func(*testing.T, setup)) {
	onEach(t, databasesAndDrivers(), test)
}

func TestSerializationFailureIsKnownInEachDriversWords(t *testing.T) {
	p := setup{only(t, "postgres"), true}
	for name, failure := range map[string]error{
		"pgdriver in German":  pgdriver.NewError(map[byte]string{'S': "FEHLER", 'M': "Verklemmung entdeckt", 'C': "40P01"}),
		"pgdriver as text":    errors.New("ERROR: could not serialize access due to concurrent update (SQLSTATE=40001)"),
		"older pgdriver":      errors.New("ERROR #40P01 deadlock detected"),
		"lib/pq as text":      errors.New("booking: pq: konnte Zugriff nicht serialisieren (40001)"),
		"older lib/pq's text": errors.New("booking: pq: could not serialize access due to concurrent update"),
	} {
		var runs atomic.Int32
		s := p.shop(t, preparing(func(*work) (offer, error) {
			if runs.Add(1) == 1 {
				return offer{}, failure
			}
			return offer{}, nil
		}))
		kit.Equal(t, "books after "+name, s.books(t, s.join(t, newSuperior(t, btpxml.Atom), "a")), "prepare")
	}

	refusal := errors.New("part (40001) is sold out")
	_, err := p.shop(t, offering(offer{}, refusal)).Join(newSuperior(t, btpxml.Atom).ctx(), order{})
	kit.ErrorIs(t, err, participant.ErrCancelled)
}

func TestCallbackThatSwitchesToAnotherTenantsTablesLeavesThemAlone(t *testing.T) {
	ours, theirs := setup{only(t, "postgres"), true}, setup{only(t, "postgres"), true}
	other := theirs.shop(t)
	schema := column(t, other.config.DB, `SELECT current_schema()`)[0]
	s := ours.shop(t, func(c *config) {
		c.Confirm = func(ctx context.Context, tx *sql.Tx, _ *work) error {
			_, err := tx.ExecContext(ctx, `SET LOCAL search_path TO `+schema)
			return err
		}
	})
	id := s.join(t, newSuperior(t, btpxml.Atom), "a")
	execute(t, s.config.DB, `INSERT INTO `+schema+`.btp_inferiors SELECT service, id, 'a copy', NULL, record FROM btp_inferiors`)
	kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
	kit.Equal(t, "our row", column(t, s.config.DB, `SELECT state FROM btp_inferiors`), []string{"confirmed"})
	kit.Equal(t, "their row", column(t, other.config.DB, `SELECT state FROM btp_inferiors`), []string{"a copy"})
}
