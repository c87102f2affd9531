package participant

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Config describes a Service. T is what the service remembers about one piece of work, stored as JSON.
//
// A callback makes its changes through tx, which it must not commit, and never through DB. If it
// returns an error or panics, they are rolled back. Effects outside tx may be repeated after a failure,
// so key them by Work.ID. One that commits puts the work in hazard, and is not run again. Callbacks for
// different pieces of work run in no promised order, and may run at once.
type Config[T any] struct {
	// DB is SQLite, PostgreSQL or MySQL, with any driver. New adds the tables that Schema describes.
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
	// Isolation is the level at which callbacks run. The default is the database's own. A callback that
	// meets a serialization failure or a deadlock should return it, and is then run again.
	Isolation sql.IsolationLevel
	// CallbackTimeout is how long a callback's ctx lasts. The default is 20 seconds.
	CallbackTimeout time.Duration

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
	// Retention is how long a finished row is kept to recognise repeats, and how long after the
	// transaction's time limit a missing row counts as lost. The default is seven days, and the least is an hour.
	Retention time.Duration
	// Logger hears only of trouble. The default is slog.Default.
	Logger *slog.Logger
}

var isolationLevels = []sql.IsolationLevel{sql.LevelDefault, sql.LevelReadCommitted, sql.LevelRepeatableRead, sql.LevelSerializable}

func (c *Config[T]) check() error {
	switch {
	case c.DB == nil:
		return errors.New("Config.DB is missing")
	case c.Name == "":
		return errors.New("Config.Name is missing")
	case c.Prepare == nil:
		return errors.New("Config.Prepare is missing")
	case c.Retention != 0 && c.Retention < minRetention:
		return fmt.Errorf("Config.Retention is %v, and must be at least %v: lost work could pass for finished", c.Retention, minRetention)
	case c.CallbackTimeout < 0 || c.CallbackTimeout > maxCallbackTimeout:
		return fmt.Errorf("Config.CallbackTimeout is %v, and must be between 0 and %v", c.CallbackTimeout, maxCallbackTimeout)
	case !slices.Contains(isolationLevels, c.Isolation):
		return fmt.Errorf("Config.Isolation is %v, and must be one of %v", c.Isolation, isolationLevels)
	}
	if _, err := addressOf(c.URL); err != nil {
		return fmt.Errorf("Config.URL: %w", err)
	}
	return nil
}
