package participant

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Config describes a Service. T is what the service remembers about one piece of work, stored as JSON.
//
// A callback makes its changes through tx, which it must not commit, and never through DB. If it
// returns an error or panics, they are rolled back. Effects outside tx may be repeated after a failure,
// so key them by Work.ID.
type Config[T any] struct {
	// DB is SQLite or PostgreSQL, with any driver. New adds the tables btp_schema and btp_inferiors.
	DB *sql.DB
	// Name tells the service from others in DB, so it must not change. Replicas share it. It is also
	// the inferior-name, unless the Label option gives another.
	Name string
	// URL is where Superiors reach the Service's ServeHTTP.
	URL string

	// Prepare makes sure that the work can be either confirmed or cancelled. An error refuses it; see
	// also ErrResign and ErrHazard.
	Prepare func(ctx context.Context, tx *sql.Tx, w *Work[T]) (Offer, error)
	// Confirm makes the work final. It is tried until it returns nil or ErrHazard. Nil does nothing.
	Confirm func(ctx context.Context, tx *sql.Tx, w *Work[T]) error
	// Cancel undoes the work, and is tried as Confirm is. Unless SQLOnly is set, it also runs for work
	// whose Prepare failed, was cut short or never ran: see Work.Prepared. Nil does nothing.
	Cancel func(ctx context.Context, tx *sql.Tx, w *Work[T]) error
	// SQLOnly promises that all effects go through tx. Each step then takes one commit instead of two,
	// since no intent has to be recorded first, and Cancel runs only for work that was prepared.
	SQLOnly bool

	// Understands tells which qualifiers the callbacks know, beside the standard ones. A message with
	// another that must be understood is refused.
	Understands func(btpxml.Qualifier) bool
	// AllowSuperiors lists the hosts that the Service may call: HOST, HOST:PORT, *.SUFFIX or a CIDR
	// range. Empty allows all but link-local and similar addresses. Whoever calls the application
	// chooses the Superior, so set it on a service that strangers can reach.
	AllowSuperiors []string
	// HTTPClient calls Superiors, for mutual TLS or credentials. With it, the IP addresses that a name
	// resolves to are not checked.
	HTTPClient *http.Client
	// Retention is how long a finished row is kept to recognise repeats. The default is seven days.
	Retention time.Duration
	// Logger hears only of trouble. The default is slog.Default.
	Logger *slog.Logger
}

func (c *Config[T]) check() error {
	switch {
	case c.DB == nil:
		return errors.New("Config.DB is missing")
	case c.Name == "":
		return errors.New("Config.Name is missing")
	case c.Prepare == nil:
		return errors.New("Config.Prepare is missing")
	case c.Retention < 0:
		return errors.New("Config.Retention is negative")
	}
	if _, err := addressOf(c.URL); err != nil {
		return fmt.Errorf("Config.URL: %w", err)
	}
	return nil
}
