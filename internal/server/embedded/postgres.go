package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	postgresschema "go.temporal.io/server/schema/postgresql/v12"
)

const (
	// postgresShards is enough for workflows to live on different shards, as on a cluster.
	postgresShards = 4
	// postgresConns bounds each of the server's pools, so that together they stay
	// under PostgreSQL's default of 100 connections.
	postgresConns = 12
)

// PostgresOptions configures StartOnPostgres.
type PostgresOptions struct {
	// DSN is the postgres:// URL of a database that only this server uses.
	DSN string
	// Listen, Namespace, Retention and Logger are as in Options. To restart a
	// server under its clients, set Listen to its Address.
	Listen    string
	Namespace string
	Retention time.Duration
	Logger    *slog.Logger

	// Certificate turns TLS on.
	Certificate *Certificate
	// MutualTLS requires clients to present Certificate too.
	MutualTLS bool
	// APIKey, if set, is required of clients.
	APIKey string
}

// StartOnPostgres runs a Temporal server as a cluster's operator would find it:
// with the stock PostgreSQL stores, default dynamic settings and no custom search
// attributes. An empty database is given Temporal's schema.
func StartOnPostgres(ctx context.Context, opts PostgresOptions) (*Server, error) {
	plan, err := newServerSetup(opts.Listen, opts.Namespace, opts.Retention, opts.Logger)
	if err != nil {
		return nil, err
	}
	plan.requireAPIKey(opts.APIKey)
	if err = plan.useTLS(opts.Certificate, opts.MutualTLS); err == nil {
		err = plan.usePostgres(ctx, opts.DSN)
	}
	if err != nil {
		return nil, errors.Join(err, plan.release())
	}
	return plan.start(ctx)
}

func (p *serverSetup) usePostgres(ctx context.Context, dsn string) (err error) {
	address, err := url.Parse(dsn)
	if err != nil || address.Scheme != "postgres" && address.Scheme != "postgresql" {
		return errors.New("the PostgreSQL DSN is not a postgres:// URL") // Quoting it could show a password.
	}
	conn, err := pgx.Connect(ctx, dsn)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, conn.Close(ctx)) }()
	p.shards = postgresShards
	p.main = postgresStore(conn.Config(), address.Query())
	p.visibility = config.DataStore{SQL: p.main}
	if err := pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error { return ensurePostgresSchema(ctx, tx) }); err != nil {
		return fmt.Errorf("set up Temporal's schema: %w", err)
	}
	return nil
}

func postgresStore(conn *pgx.ConnConfig, parameters url.Values) *config.SQL {
	attributes := map[string]string{}
	for name := range parameters {
		attributes[name] = parameters.Get(name)
	}
	return &config.SQL{
		PluginName:        postgresql.PluginNamePGX,
		ConnectProtocol:   "tcp",
		ConnectAddr:       net.JoinHostPort(conn.Host, strconv.Itoa(int(conn.Port))),
		ConnectAttributes: attributes,
		User:              conn.User,
		Password:          conn.Password,
		DatabaseName:      conn.Database,
		MaxConns:          postgresConns,
		MaxIdleConns:      postgresConns,
	}
}

// ensurePostgresSchema puts both stores in one database. They then share one
// version row, which holds the main store's version, the higher of the two.
func ensurePostgresSchema(ctx context.Context, tx pgx.Tx) error {
	var exists bool
	if err := tx.QueryRow(ctx, "SELECT to_regclass('schema_version') IS NOT NULL").Scan(&exists); err != nil || exists {
		return err
	}
	tables, err := readSchema("postgresql/v12/temporal", "postgresql/v12/visibility")
	if err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, tables+"CREATE TABLE schema_version (version_partition int, db_name text, curr_version text)"); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, "INSERT INTO schema_version VALUES (0, current_database(), $1)", postgresschema.Version)
	return err
}
