package embedded

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"reflect"
	"strconv"
	"sync/atomic"

	"github.com/jmoiron/sqlx"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/metrics"
	temporalsql "go.temporal.io/server/common/persistence/sql"
	"go.temporal.io/server/common/persistence/sql/sqlplugin"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/common/resolver"
	"go.temporal.io/server/schema"
	"go.temporal.io/server/temporal"

	"github.com/temporal-btp/btp/internal/server/embedded/sqlitefile"
	"github.com/temporal-btp/btp/internal/server/embedded/visibility"
)

// useFolder sets up a server whose stores are in dir.
func (p *serverSetup) useFolder(ctx context.Context, dir string, stock bool) error {
	f, err := openFolder(dir, stock)
	if err != nil {
		return err
	}
	p.closeOnRelease(f)
	if stock {
		return p.useStockStores(ctx, f)
	}
	return p.useTunedStores(ctx, f)
}

func (p *serverSetup) useStockStores(ctx context.Context, f *folder) error {
	tables, err := readSchema("sqlite/v3/temporal", "sqlite/v3/visibility")
	if err != nil {
		return err
	}
	db, err := sqlitefile.OpenPlain(ctx, f.path(mainFile), tables)
	if err != nil {
		return err
	}
	err = p.useMainStore(db)
	p.visibility = config.DataStore{SQL: p.main}
	return err
}

func (p *serverSetup) useTunedStores(ctx context.Context, f *folder) error {
	index, err := visibility.Open(ctx, f.path(visibilityFile))
	if err != nil {
		return err
	}
	p.closeOnRelease(index)
	p.visibility = config.DataStore{CustomDataStoreConfig: index.Config()}
	p.extensions = append(p.extensions, temporal.WithCustomVisibilityStoreFactory(index))

	tables, err := readSchema("sqlite/v3/temporal")
	if err != nil {
		return err
	}
	db, err := sqlitefile.Open(ctx, f.path(mainFile), tables)
	if err != nil {
		return err
	}
	if err := p.useMainStore(db); err != nil {
		return err
	}
	// A full disk can fail this, and that must not keep transactions from being read.
	if backups, err := listenForBackups(f, db, index.DB()); err != nil {
		p.log.out.Warn("no backup can be taken until the next start", "error", err)
	} else {
		p.closeOnRelease(backups)
	}
	return nil
}

// placeholders keeps the servers of one process apart in Temporal's pool.
var placeholders atomic.Int32

// useMainStore makes Temporal's SQLite plugin run on db.
//
// The plugin takes no driver or connection, and never closes what it opens, so a
// stopped server would keep its files. But it keeps one handle per configuration
// for the life of the process. So we have it open an empty placeholder, and put db
// inside that handle. Should a later Temporal stop sharing handles, start-up
// fails on the placeholder's missing tables.
func (p *serverSetup) useMainStore(db *sql.DB) error {
	p.closeOnRelease(db)
	p.main = &config.SQL{
		PluginName:        sqlite.PluginName,
		DatabaseName:      ":memory:",
		ConnectAttributes: map[string]string{"application_id": strconv.Itoa(int(placeholders.Add(1)))},
	}
	store, err := p.openMainStore()
	if err != nil {
		return err
	}
	field := reflect.ValueOf(store).Elem().FieldByName("db")
	if !field.IsValid() || field.Type() != reflect.TypeFor[*sqlx.DB]() {
		return errors.New("this version of Temporal's SQLite plugin is not supported")
	}
	handle := (*sqlx.DB)(field.UnsafePointer())
	placeholder := handle.DB
	handle.DB = db
	return errors.Join(placeholder.Close(), store.Close())
}

func (p *serverSetup) openMainStore() (sqlplugin.DB, error) {
	return temporalsql.NewSQLDB(sqlplugin.DbKindMain, p.main, resolver.NewNoopResolver(), p.log, metrics.NoopMetricsHandler)
}

// readSchema joins the schemas in these folders of the server module.
func readSchema(dirs ...string) (script string, err error) {
	for _, dir := range dirs {
		text, err := fs.ReadFile(schema.Assets(), dir+"/schema.sql")
		if err != nil {
			return "", err
		}
		script += string(text) + "\n"
	}
	return script, nil
}
