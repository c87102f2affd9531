package coordinator

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	_ "modernc.org/sqlite"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

// briefItem is offered for a second only.
const briefItem = "brief"

// libraryShop is a service built on package participant. POST /join/ITEM and /enrol/ITEM do one piece of work.
type libraryShop struct {
	*participant.Service[string]
	t   *testing.T
	api http.Handler
	url string

	mu    sync.Mutex
	steps []string
}

func newLibraryShop(t *testing.T) *libraryShop {
	db, err := sql.Open("sqlite", "file:"+filepath.Join(t.TempDir(), "db")+"?_pragma=busy_timeout(20000)&_pragma=synchronous(off)")
	kit.Must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	mux := http.NewServeMux()
	s := &libraryShop{t: t, api: mux, url: serve(t, mux)}
	s.Service, err = participant.New(t.Context(), participant.Config[string]{
		DB: db, Name: "shop", URL: s.url + "/btp", SQLOnly: true, Logger: quiet,
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) (offer participant.Offer, err error) {
			if w.Data == briefItem {
				offer.Expires = time.Now().Add(time.Second)
			}
			return offer, s.note("prepare")(ctx, tx, w)
		},
		Confirm: s.note("confirm"), Cancel: s.note("cancel"),
	})
	kit.Must(t, err)
	t.Cleanup(s.Close)
	mux.Handle("/btp", s.Service)
	mux.Handle("POST /{how}/{item}", participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		work := s.Join
		if r.PathValue("how") == "enrol" {
			work = s.Enrol
		}
		if _, err := work(r.Context(), r.PathValue("item")); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
		}
	})))
	return s
}

func (s *libraryShop) note(step string) func(context.Context, *sql.Tx, *participant.Work[string]) error {
	return func(context.Context, *sql.Tx, *participant.Work[string]) error {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.steps = append(s.steps, step)
		return nil
	}
}

// took returns the steps that have run, in alphabetical order.
func (s *libraryShop) took() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(slices.Sorted(slices.Values(s.steps)), " ")
}

func (s *libraryShop) await(steps string) {
	s.t.Helper()
	kit.EventuallyNil(s.t, func() error {
		if got := s.took(); got != steps {
			return fmt.Errorf("the shop's steps are %q, want %q", got, steps)
		}
		return nil
	})
}

// gatewayFunc stands in front of a service, and is told how many requests came before.
type gatewayFunc func(w http.ResponseWriter, r *http.Request, service http.Handler, earlier int32)

// behind returns the URL of the shop behind a gateway.
func (s *libraryShop) behind(gateway gatewayFunc) string {
	var requests atomic.Int32
	return serve(s.t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		gateway(w, r, s.api, requests.Add(1)-1)
	}))
}

var (
	strictCaller  = &http.Client{Transport: client.StrictTransport(&http.Transport{DisableKeepAlives: true})}
	lenientCaller = &http.Client{Transport: client.Transport(&http.Transport{DisableKeepAlives: true})}
)

func callService(ctx context.Context, caller *http.Client, url, key string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, nil)
	if err != nil {
		return err
	}
	if key != "" {
		request.Header.Set("Idempotency-Key", key)
	}
	response, err := caller.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, body)
	}
	return err
}
