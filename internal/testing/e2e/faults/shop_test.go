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
	"strings"
	"testing"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// shop is a shop's process, and a way into its books that does not go through it.
type shop struct {
	*rig.Process
	db *sql.DB
}

func startShop(t *testing.T, name, dsn string, sqlOnly bool) *shop {
	t.Helper()
	self, err := os.Executable()
	kit.Must(t, err)
	p := newProcess(t, name)
	p.Command = []string{self}
	p.Env = []string{shopAddress + "=" + p.Address, shopDSN + "=" + dsn, fmt.Sprint(shopSQLOnly, "=", sqlOnly)}
	kit.Must(t, p.Start(t.Context()))
	db, err := openBooks(dsn)
	kit.Must(t, err)
	// An idle connection would keep SQLite's index of the log alive, and spare a killed shop its recovery.
	db.SetMaxIdleConns(0)
	t.Cleanup(func() { kit.Must(t, db.Close()) })
	return &shop{p, db}
}

// startShops runs two shops on SQLite, the second of which records each step before it takes it.
func startShops(t *testing.T) []*shop {
	t.Helper()
	dir := t.TempDir()
	return []*shop{startShop(t, "baker", filepath.Join(dir, "baker.db"), true), startShop(t, "grocer", filepath.Join(dir, "grocer.db"), false)}
}

var (
	direct = &http.Transport{DisableKeepAlives: true}
	// once repudiates an order whose reply is lost, and insistent repeats it under its idempotency key.
	once      = &http.Client{Transport: client.Transport(direct)}
	insistent = &http.Client{Transport: client.Transport(repeater{})}
)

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

// place returns the inferior-identifier of an order that has become part of ctx's transaction.
func (s *shop) place(ctx context.Context, via *http.Client, o order) (string, error) {
	body, err := json.Marshal(o)
	if err != nil {
		return "", err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL("/orders"), bytes.NewReader(body))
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
	// flagged says that the shop lists the work as unresolved.
	flagged bool
}

func (e entry) open() bool { return e.prepares > 0 && e.confirms+e.cancels == 0 }

// books holds the entries by their orders' keys.
type books map[string]entry

// readBooks works whether or not the shops run.
func readBooks(t *testing.T, shops ...*shop) books {
	t.Helper()
	const query = `SELECT item, count(*) FILTER (WHERE step = $1), count(*) FILTER (WHERE step = $2),
		count(*) FILTER (WHERE step = $3) FROM books GROUP BY item`
	all := books{}
	for _, s := range shops {
		rows, err := s.db.QueryContext(t.Context(), query, prepare, confirm, cancel)
		kit.Must(t, err)
		for rows.Next() {
			var key string
			var e entry
			kit.Must(t, rows.Scan(&key, &e.prepares, &e.confirms, &e.cancels))
			all[key] = e
		}
		kit.Must(t, rows.Err())
	}
	return all
}

// flag marks the work that the shops list as unresolved.
func (b books) flag(t *testing.T, shops []*shop) books {
	t.Helper()
	for _, s := range shops {
		for key := range strings.FieldsSeq(s.get(t, "/unresolved")) {
			e := b[key]
			e.flagged = true
			b[key] = e
		}
	}
	return b
}
