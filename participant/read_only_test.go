package participant_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/pgtest"
	"github.com/temporal-btp/btp/participant"
)

// makeReadOnly has, for each dialect, the statement after which a connection takes no writes.
var makeReadOnly = map[participant.Dialect]string{
	participant.SQLite:     `PRAGMA query_only = on`,
	participant.PostgreSQL: `SET default_transaction_read_only = on`,
	participant.MySQL:      `SET SESSION TRANSACTION READ ONLY`,
}

// serverName stands for a host name that a failover moves. While it leads to a standby, the connections that
// are made through it take no writes, for as long as they last.
type serverName struct {
	database
	driver  driver.Driver
	standby atomic.Bool
}

func (n *serverName) Driver() driver.Driver { return n.driver }

func (n *serverName) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := n.driver.Open(n.DSN)
	if err == nil && n.standby.Load() {
		_, err = conn.(driver.ExecerContext).ExecContext(ctx, makeReadOnly[n.dialect()], nil)
	}
	return conn, err
}

func (d database) throughName(t *testing.T) (*serverName, *sql.DB) {
	name := &serverName{database: d, driver: d.open(t).Driver()}
	db := sql.OpenDB(name)
	t.Cleanup(func() { _ = db.Close() })
	return name, db
}

func TestReadOnlyPoolIsRefused(t *testing.T) {
	for kind, create := range databases() {
		t.Run(kind, func(t *testing.T) {
			p := setup{database: create(t)}
			name, db := p.throughName(t)
			name.standby.Store(true)
			for _, tables := range []string{"are missing", "exist"} {
				if tables == "exist" {
					p.shop(t)
				}
				_, err := participant.New(t.Context(), p.config(db, "http://127.0.0.1/btp"))
				errorContains(t, err, "the database is read-only")
			}
		})
	}
}

func TestFailoverIsReportedAndOutlived(t *testing.T) {
	for _, kind := range []string{"postgres", "pgdriver", "mysql"} {
		t.Run(kind, func(t *testing.T) {
			const pooled = 5
			p := setup{database: only(t, kind)}
			name, db := p.throughName(t)
			s := p.shop(t, func(c *config) { c.DB = db })
			sup := newSuperior(t, btpxml.Cohesion)
			sup.down.Store(true)
			id := s.join(t, sup, "a")
			fillPoolFromStandby := func() {
				name.standby.Store(true)
				db.SetMaxIdleConns(0)
				db.SetMaxOpenConns(pooled)
				conns := make([]*sql.Conn, pooled)
				for i := range conns {
					var err error
					conns[i], err = db.Conn(t.Context())
					kit.Must(t, err)
					_, err = conns[i].ExecContext(t.Context(), makeReadOnly[p.dialect()])
					kit.Must(t, err)
				}
				db.SetMaxIdleConns(pooled)
				for _, conn := range conns {
					kit.Must(t, conn.Close())
				}
			}

			fillPoolFromStandby()
			_, err := send(s.url, btpxml.Message{Kind: btpxml.Confirm, InferiorID: id})
			errorContains(t, err, "HTTP 503")
			_, err = s.Join(sup.ctx(), order{})
			errorContains(t, err, "the database is read-only")
			kit.Equal(t, "it passes for a refusal", errors.Is(err, participant.ErrCancelled), false)
			kit.Contains(t, s.log.String(), `level=ERROR msg="the database is read-only`)

			fillPoolFromStandby()
			name.standby.Store(false)
			kit.Equal(t, "the first answer after the failover", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
			kit.Equal(t, "books", s.books(t, id), "prepare confirm")
		})
	}
}

// Each driver begins a transaction in its own words, and a standby has its own refusal for each.
func TestStandbyIsRefusedUntilItIsPromoted(t *testing.T) {
	server := pgtest.ForTest(t)
	execute(t, database{"pgx", server.DSN()}.open(t), createBooks)
	sup := newSuperior(t, btpxml.Cohesion)
	sup.down.Store(true)
	confirms := map[*shop]btpxml.Message{}
	for _, driverName := range []string{"pgx", "postgres", "pg"} {
		for _, level := range []sql.IsolationLevel{sql.LevelDefault, sql.LevelSerializable} {
			s := setup{database: database{driverName, server.DSN()}}.shop(t, func(c *config) { c.Isolation = level })
			confirms[s] = btpxml.Message{Kind: btpxml.Confirm, InferiorID: s.join(t, sup, "a")}
		}
	}

	kit.Must(t, server.RestartAsStandby())
	for s, confirm := range confirms {
		kit.Eventually(t, "the service says that it cannot write", func() bool {
			_, err := send(s.url, confirm)
			errorContains(t, err, "HTTP 503")
			return strings.Contains(s.log.String(), `level=ERROR msg="the database is read-only`)
		})
		_, err := participant.New(t.Context(), s.config)
		errorContains(t, err, "the database is read-only")
	}

	execute(t, database{"pgx", server.DSN()}.open(t), `SELECT pg_promote()`)
	for s, confirm := range confirms {
		kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, confirm.InferiorID).Kind, btpxml.Confirmed)
		kit.Equal(t, "books", s.books(t, confirm.InferiorID), "prepare confirm")
	}
}
