package participant_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/lib/pq"
	_ "modernc.org/sqlite"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/mysqltest"
	"github.com/temporal-btp/btp/internal/testing/pgtest"
	"github.com/temporal-btp/btp/participant"
)

var (
	postgres *pgtest.Server
	mariadb  *mysqltest.Server
)

func TestMain(m *testing.M) {
	if plan := os.Getenv(childVariable); plan != "" {
		log.Fatal(runChild(plan))
	}
	if !kit.HasTools() {
		m.Run()
		return
	}
	var err error
	if postgres, err = pgtest.Start(); err != nil {
		log.Fatal(err)
	}
	if mariadb, err = mysqltest.Start(); err != nil {
		log.Fatal(errors.Join(err, postgres.Close()))
	}
	m.Run()
	if err := errors.Join(postgres.Close(), mariadb.Close()); err != nil {
		log.Fatal(err)
	}
}

type database struct{ Driver, DSN string }

const createBooks = `CREATE TABLE books (n INTEGER, id TEXT, step TEXT)`

func sqliteWith(t testing.TB, parameters string) database {
	d := database{"sqlite", "file:" + filepath.Join(t.TempDir(), "db") + "?" + parameters}
	execute(t, d.open(t), createBooks)
	return d
}

func newSQLite(t testing.TB) database {
	return sqliteWith(t, "_pragma=journal_mode(wal)&_pragma=busy_timeout(20000)")
}

func newPostgres(t testing.TB) database {
	name := "t" + strings.ToLower(rand.Text())
	separator := "?"
	if strings.Contains(postgres.DSN(), "?") {
		separator = "&"
	}
	d := database{"pgx", postgres.DSN() + separator + "search_path=" + name}
	execute(t, d.open(t), `CREATE SCHEMA `+name+`; `+createBooks)
	return d
}

func newMySQL(t testing.TB) database {
	name := "t" + strings.ToLower(rand.Text())
	// The collation ignores case and trailing spaces, and the character set lacks most characters.
	execute(t, database{"mysql", mariadb.DSN("")}.open(t), `CREATE DATABASE `+name+` COLLATE latin1_swedish_ci`)
	d := database{"mysql", mariadb.DSN(name)}
	execute(t, d.open(t), createBooks)
	return d
}

// only returns a new database of one kind, or skips the test.
func only(t testing.TB, kind string) database {
	create := databasesAndDrivers()[kind]
	if create == nil {
		t.Skip("set BTP_TEST_TOOLS=1 for the tests on " + kind)
	}
	return create(t)
}

// another returns an empty database of the same kind.
func (d database) another(t testing.TB) database {
	return only(t, string(d.dialect()))
}

func (d database) dialect() participant.Dialect {
	if d.Driver == "pgx" || d.Driver == "pg" {
		return participant.PostgreSQL
	}
	return participant.Dialect(d.Driver) // lib/pq is "postgres"
}

func databases() map[string]func(testing.TB) database {
	all := map[string]func(testing.TB) database{"sqlite": newSQLite}
	if postgres != nil {
		all["postgres"] = newPostgres
		all["mysql"] = newMySQL
	}
	return all
}

func (d database) open(t testing.TB) *sql.DB {
	db, err := sql.Open(d.Driver, d.DSN)
	kit.Must(t, err)
	db.SetMaxOpenConns(8)
	db.SetMaxIdleConns(8)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// setup is a database, and whether the services on it promise SQLOnly.
type setup struct {
	database
	SQLOnly bool
}

// onEachDatabase runs a test on each database, with and without SQLOnly. They mostly wait, so all run at once.
func onEachDatabase(t *testing.T, test func(*testing.T, setup)) { onEach(t, databases(), test) }

func onEach(t *testing.T, kinds map[string]func(testing.TB) database, test func(*testing.T, setup)) {
	t.Parallel()
	var all sync.WaitGroup
	defer all.Wait()
	for name, create := range kinds {
		for mode, sqlOnly := range map[string]bool{"intent": false, "sql-only": true} {
			all.Go(func() { t.Run(name+"/"+mode, func(t *testing.T) { test(t, setup{create(t), sqlOnly}) }) })
		}
	}
}

type (
	order  struct{ Item, Note string }
	work   = participant.Work[order]
	config = participant.Config[order]
	offer  = participant.Offer
)

// book writes each step in the books, which only a commit can change.
func book(step string) func(context.Context, *sql.Tx, *work) error {
	return func(ctx context.Context, tx *sql.Tx, w *work) error {
		var earlier int
		if err := tx.QueryRowContext(ctx, inline(`SELECT count(*) FROM books WHERE id = $1`, w.ID)).Scan(&earlier); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, inline(`INSERT INTO books VALUES ($1, $2, $3)`, earlier, w.ID, step))
		return err
	}
}

// preparing books the step, and then does what the test wants.
func preparing(then func(*work) (offer, error)) func(*config) {
	return func(c *config) {
		c.Prepare = func(ctx context.Context, tx *sql.Tx, w *work) (offer, error) {
			if err := book("prepare")(ctx, tx, w); err != nil {
				return offer{}, err
			}
			return then(w)
		}
	}
}

func offering(o offer, err error) func(*config) {
	return preparing(func(*work) (offer, error) { return o, err })
}

func (p setup) config(db *sql.DB, url string, changes ...func(*config)) config {
	c := config{DB: db, Name: "shop", URL: url, SQLOnly: p.SQLOnly, Confirm: book("confirm"), Cancel: book("cancel")}
	offering(offer{}, nil)(&c)
	for _, change := range changes {
		change(&c)
	}
	return c
}

// shop is a Service with its own connections, socket and log.
type shop struct {
	*participant.Service[order]
	config  config
	url     string
	serving atomic.Pointer[participant.Service[order]]
	log     lockedText
}

func (p setup) shop(t testing.TB, changes ...func(*config)) *shop {
	s := &shop{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.serving.Load().ServeHTTP(w, r) }))
	t.Cleanup(server.Close)
	s.url = server.URL
	s.config = p.config(p.open(t), server.URL, changes...)
	s.config.Logger = slog.New(slog.NewTextHandler(&s.log, nil))
	s.start(t)
	return s
}

func (s *shop) start(t testing.TB) {
	service, err := participant.NewUnchecked(t.Context(), s.config)
	kit.Must(t, err)
	t.Cleanup(service.Close)
	s.Service = service
	s.serving.Store(service)
}

func (s *shop) join(t testing.TB, sup *superior, item string, options ...participant.Option) string {
	t.Helper()
	return s.joinWith(sup.ctx(), t, item, options...)
}

func (s *shop) joinWith(ctx context.Context, t testing.TB, item string, options ...participant.Option) string {
	t.Helper()
	w, err := s.Join(ctx, order{Item: item}, options...)
	kit.Must(t, err)
	return w.ID
}

func (s *shop) enrol(t testing.TB, sup *superior, item string) string {
	t.Helper()
	w, err := s.Enrol(sup.ctx(), order{Item: item})
	kit.Must(t, err)
	return w.ID
}

// books returns the steps that took effect for one Inferior.
func (s *shop) books(t testing.TB, id string) string {
	t.Helper()
	return strings.Join(column(t, s.config.DB, `SELECT step FROM books WHERE id = $1 ORDER BY n`, id), " ")
}

func (s *shop) rows(t testing.TB) []string {
	return column(t, s.config.DB, `SELECT id FROM btp_inferiors`)
}

func (s *shop) unresolved(t testing.TB) []work {
	t.Helper()
	all, err := s.Unresolved(t.Context())
	kit.Must(t, err)
	return all
}

func (s *shop) await(t testing.TB, id string, want btpxml.State) {
	t.Helper()
	kit.Eventually(t, "the work is "+string(want), func() bool {
		state, err := s.Status(t.Context(), id)
		kit.Must(t, err)
		return state == want
	})
}

// unpreparedCancel is what the books show for work that was cancelled before it was prepared.
func (p setup) unpreparedCancel() string {
	if p.SQLOnly {
		return ""
	}
	return "cancel"
}

var errSoldOut = errors.New("sold out")
