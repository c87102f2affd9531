// Package visibility is a small Temporal visibility store: the index behind
// listing and counting workflows.
//
// Temporal's SQLite store keeps dozens of indexes and a full-text table for custom
// search attributes, and syncs once per row. This one filters on a workflow's own
// fields only, and writes all waiting rows in one commit.
package visibility

import (
	"context"
	"database/sql"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/server/chasm"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/namespace"
	"go.temporal.io/server/common/persistence/visibility/manager"
	"go.temporal.io/server/common/persistence/visibility/store"
	"go.temporal.io/server/common/resolver"
	"go.temporal.io/server/common/searchattribute"

	"github.com/temporal-btp/btp/internal/server/embedded/sqlitefile"
)

const storeName = "embedded"

// Times are Unix nanoseconds. last_time is close_time, or the largest integer
// while open, so that open runs list first, as they do on a cluster.
const schema = `
CREATE TABLE runs (
	namespace_id  TEXT    NOT NULL,
	run_id        TEXT    NOT NULL,
	version       INTEGER NOT NULL,
	workflow_id   TEXT    NOT NULL,
	workflow_type TEXT    NOT NULL,
	task_queue    TEXT    NOT NULL,
	status        INTEGER NOT NULL,
	start_time    INTEGER NOT NULL,
	close_time    INTEGER,
	last_time     INTEGER NOT NULL,
	info          BLOB    NOT NULL,
	memo          BLOB
);
CREATE UNIQUE INDEX by_run ON runs (run_id, namespace_id);
CREATE INDEX by_workflow ON runs (workflow_id, namespace_id, last_time, start_time, run_id);
CREATE INDEX by_time ON runs (namespace_id, last_time, start_time, run_id);
CREATE INDEX by_status ON runs (namespace_id, status, last_time, start_time, run_id);`

// Index is an open visibility file, and the factory of Temporal's stores on it.
type Index struct {
	db     *sql.DB
	writer *writer
}

// Open opens or creates the index at path.
func Open(ctx context.Context, path string) (*Index, error) {
	db, err := sqlitefile.Open(ctx, path, schema)
	if err != nil {
		return nil, err
	}
	return &Index{db: db, writer: startWriter(db)}, nil
}

// Close closes the file. Later writes fail, so Temporal keeps their tasks.
func (x *Index) Close() error {
	x.writer.stop()
	return x.db.Close()
}

// DB returns the open file, for a backup.
func (x *Index) DB() *sql.DB { return x.db }

// Config names the index in Temporal's persistence configuration.
func (*Index) Config() *config.CustomDatastoreConfig {
	return &config.CustomDatastoreConfig{Name: storeName, IndexName: storeName}
}

// NewVisibilityStore gives a Temporal service its view of the index.
func (x *Index) NewVisibilityStore(
	config.CustomDatastoreConfig, searchattribute.Provider, searchattribute.MapperProvider,
	namespace.Registry, *chasm.Registry, resolver.ServiceResolver, log.Logger, metrics.Handler,
) (store.VisibilityStore, error) {
	return visibilityStore{x.db, x.writer}, nil
}

// visibilityStore implements Temporal's store interface.
type visibilityStore struct {
	db     *sql.DB
	writer *writer
}

// Close does nothing, because other services share the file.
func (visibilityStore) Close() {}

func (visibilityStore) GetName() string      { return storeName }
func (visibilityStore) GetIndexName() string { return storeName }

// ValidateCustomSearchAttributes accepts all: they are kept and shown, not searched.
func (visibilityStore) ValidateCustomSearchAttributes(attributes map[string]any) (map[string]any, error) {
	return attributes, nil
}

// AddSearchAttributes has no schema to change.
func (visibilityStore) AddSearchAttributes(context.Context, *manager.AddSearchAttributesRequest) error {
	return nil
}

// unavailable marks a failure of the file as one that Temporal should retry.
func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return serviceerror.NewUnavailablef("visibility store: %v", err)
}
