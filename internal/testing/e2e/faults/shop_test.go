package faults

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// shop is a service's process, and a way into its books that does not go through it.
type shop struct {
	*rig.Process
	// proxy is nil if the service is called directly.
	proxy     *proxy
	role, dsn string
	db        *sql.DB
	// erased is the books as they were before the latest restore.
	erased books
}

func newShop(t *testing.T, name, role, dsn string, env ...string) *shop {
	t.Helper()
	self, err := os.Executable()
	kit.Must(t, err)
	p := newProcess(t, name)
	p.Command = []string{self}
	p.Env = append([]string{shopRole + "=" + role, shopAddress + "=" + p.Address, shopDSN + "=" + dsn}, env...)
	db, err := openBooks(dsn)
	kit.Must(t, err)
	// An idle connection would keep SQLite's index of the log alive, and spare a killed shop its recovery.
	db.SetMaxIdleConns(0)
	t.Cleanup(func() { kit.Must(t, db.Close()) })
	return &shop{Process: p, role: role, dsn: dsn, db: db}
}

func (s *shop) start(t *testing.T) {
	t.Helper()
	s.Env = append(s.Env, shopURL+"="+s.url())
	kit.Must(t, s.Start(t.Context()))
}

// url is where the others reach the service.
func (s *shop) url() string {
	if s.proxy != nil {
		return s.proxy.url
	}
	return s.URL("")
}

func startShop(t *testing.T, name, dsn string, sqlOnly bool) *shop {
	t.Helper()
	s := newShop(t, name, roleShop, dsn, fmt.Sprint(shopSQLOnly, "=", sqlOnly))
	s.start(t)
	return s
}

// startShops runs two shops on SQLite, the second of which records each step before it takes it.
func startShops(t *testing.T) []*shop {
	t.Helper()
	dir := t.TempDir()
	return []*shop{startShop(t, "baker", filepath.Join(dir, "baker.db"), true), startShop(t, "grocer", filepath.Join(dir, "grocer.db"), false)}
}

var direct = &http.Transport{DisableKeepAlives: true}

func caller(base http.RoundTripper, lenient bool) *http.Client {
	if lenient {
		return &http.Client{Transport: client.Transport(base)}
	}
	return &http.Client{Transport: client.StrictTransport(base)}
}

// repeater repeats a request whose connection breaks, under its idempotency key.
type repeater struct{}

func (repeater) RoundTrip(r *http.Request) (*http.Response, error) {
	for {
		response, err := direct.RoundTrip(r)
		if err == nil || !pause(r.Context(), poll) {
			return response, err
		}
		r = r.Clone(r.Context())
		if r.Body, err = r.GetBody(); err != nil {
			return nil, err
		}
	}
}

// placeOrder returns the inferior-identifier of an order that has become part of ctx's transaction.
func placeOrder(ctx context.Context, via *http.Client, shopURL string, o order) (string, error) {
	body, err := json.Marshal(o)
	if err != nil {
		return "", err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, shopURL+"/orders", bytes.NewReader(body))
	if err != nil {
		return "", err
	}
	request.Header.Set("Idempotency-Key", o.Key)
	return fetch(via, request)
}

func fetch(via *http.Client, request *http.Request) (string, error) {
	response, err := via.Do(request)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(response.Body)
	if err = errors.Join(err, response.Body.Close()); err != nil || response.StatusCode != http.StatusOK {
		return "", errors.Join(err, fmt.Errorf("%s: %s", response.Status, text))
	}
	return string(text), nil
}

func get(ctx context.Context, url string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	return fetch(&http.Client{Transport: direct}, request)
}

func (s *shop) get(t *testing.T, path string) string {
	t.Helper()
	text, err := get(t.Context(), s.URL(path))
	kit.Must(t, err)
	return text
}

// entry is what the books hold on one order.
type entry struct {
	prepares, confirms, cancels int
	// preparedAt and endedAt are Unix nanoseconds, which only the books of holds have.
	preparedAt, endedAt int64
	// erased says that the work had ended when a restore took it from the books. Its Superior is done with
	// it, so nobody is left to ask.
	erased bool
}

func (e entry) open() bool { return e.prepares > e.confirms+e.cancels }

// books holds the entries by their orders' keys.
type books map[string]entry

// readBooks works whether or not the shops run.
func readBooks(t *testing.T, shops ...*shop) books {
	t.Helper()
	const (
		ofShop = `SELECT item, count(*) FILTER (WHERE step = 'prepare'), count(*) FILTER (WHERE step = $1),
			count(*) FILTER (WHERE step = $2), 0, 0 FROM books GROUP BY item`
		ofHolds = `SELECT item, count(*), count(*) FILTER (WHERE ending = $1), count(*) FILTER (WHERE ending = $2),
			min(prepared_at), coalesce(min(ended_at), 0) FROM holds WHERE item IS NOT NULL GROUP BY item`
	)
	all := books{}
	for _, s := range shops {
		for key, e := range s.erased {
			if e.erased = true; !e.open() {
				all[key] = e
			}
		}
		query := ofHolds
		if s.role == roleShop {
			query = ofShop
		}
		rows, err := s.db.QueryContext(t.Context(), query, confirm, cancel)
		kit.Must(t, err)
		for rows.Next() {
			var key string
			var e entry
			kit.Must(t, rows.Scan(&key, &e.prepares, &e.confirms, &e.cancels, &e.preparedAt, &e.endedAt))
			all[key] = e
		}
		kit.Must(t, rows.Err())
	}
	return all
}
