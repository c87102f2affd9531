package embedded

import (
	"crypto/tls"
	"log/slog"
	"strings"
	"testing"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/pgtest"
)

func TestOnPostgres(t *testing.T) {
	kit.NeedsTool(t, "PostgreSQL")
	t.Run("workflows outlive restarts", workflowsOutliveRestarts)
	t.Run("credentials are required", credentialsAreRequired)
}

func startOnPostgres(t *testing.T, opts PostgresOptions) *Server {
	t.Helper()
	opts.Logger = slog.New(slog.DiscardHandler)
	server, err := StartOnPostgres(t.Context(), opts)
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, server.Stop()) })
	return server
}

func TestBadPostgresOptionsAreRefused(t *testing.T) {
	for want, opts := range map[string]PostgresOptions{
		"not a postgres:// URL": {DSN: "password=secret"},
		"needs a certificate":   {MutualTLS: true},
	} {
		_, err := StartOnPostgres(t.Context(), opts)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func workflowsOutliveRestarts(t *testing.T) {
	db := pgtest.ForTest(t)
	first := startOnPostgres(t, PostgresOptions{DSN: db.DSN()})
	c, _ := connect(t, client.Options{HostPort: first.Address()})
	run, err := c.SignalWithStartWorkflow(t.Context(), "open", "stage", "before", eager("open"), staged)
	kit.Must(t, err)
	awaitStage(t, c, "open", "before")

	kit.Must(t, first.Stop())
	startOnPostgres(t, PostgresOptions{DSN: db.DSN(), Listen: first.Address()})
	kit.Must(t, db.Restart())
	kit.EventuallyNil(t, func() error { return c.SignalWorkflow(t.Context(), "open", "", "stage", "done") })
	kit.Must(t, run.Get(t.Context(), nil))
}

func credentialsAreRequired(t *testing.T) {
	cert, err := NewCertificate(t.TempDir())
	kit.Must(t, err)
	server := startOnPostgres(t, PostgresOptions{DSN: pgtest.ForTest(t).DSN(), Certificate: cert, MutualTLS: true, APIKey: "right"})
	with := func(config *tls.Config, key string) client.Options {
		return client.Options{
			HostPort:          server.Address(),
			ConnectionOptions: client.ConnectionOptions{TLS: config, TLSDisabled: config == nil},
			Credentials:       client.NewAPIKeyStaticCredentials(key),
			Logger:            log.NewStructuredLogger(slog.New(slog.DiscardHandler)),
		}
	}
	c, _ := connect(t, with(cert.ClientTLS(), "right"))
	kit.Must(t, runEmpty(t.Context(), c, ""))

	for name, opts := range map[string]client.Options{
		"no TLS":         with(nil, "right"),
		"no certificate": with(&tls.Config{RootCAs: cert.ClientTLS().RootCAs}, "right"),
		"a wrong key":    with(cert.ClientTLS(), "wrong"),
	} {
		c, err := client.Dial(opts)
		if err == nil {
			_, err = c.CountWorkflow(t.Context(), &workflowservice.CountWorkflowExecutionsRequest{})
			c.Close()
		}
		if err == nil {
			t.Errorf("a client with %s was served", name)
		}
	}
}
