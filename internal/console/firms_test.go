package console_test

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// firms is the services behind a test's HTTP steps. A path is a firm's name and a step, as in /van/confirm, and
// succeeds unless the test has said otherwise.
type firms struct {
	url string

	mu       sync.Mutex
	handlers map[string]http.HandlerFunc
	requests map[string]int
}

func startFirms(t *testing.T) *firms {
	f := &firms{handlers: map[string]http.HandlerFunc{}, requests: map[string]int{}}
	server := httptest.NewServer(f)
	t.Cleanup(server.Close)
	f.url = server.URL
	return f
}

func (f *firms) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.mu.Lock()
	f.requests[r.URL.Path]++
	handler := f.handlers[r.URL.Path]
	f.mu.Unlock()
	if handler != nil {
		handler(w, r)
	}
}

func (f *firms) handle(path string, handler http.HandlerFunc) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.handlers[path] = handler
}

func (f *firms) answer(path string, status int, body string) {
	f.handle(path, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	})
}

// stall keeps the requests to a path waiting until release is called, and then lets them succeed.
func (f *firms) stall(t *testing.T, path string) (release func()) {
	released := make(chan struct{})
	release = sync.OnceFunc(func() { close(released) })
	t.Cleanup(release)
	f.handle(path, func(http.ResponseWriter, *http.Request) { <-released })
	return release
}

func (f *firms) got(path string) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.requests[path]
}

// inferior describes a firm's steps, which by default are those of a hold. more is further JSON members.
func (f *firms) inferior(name, more string, steps ...string) string {
	if len(steps) == 0 {
		steps = []string{"prepare", "confirm", "cancel"}
	}
	var requests []string
	for _, step := range steps {
		requests = append(requests, fmt.Sprintf(`%q: {"url": "%s/%s/%s"}`, step, f.url, cmp.Or(name, "unnamed"), step))
	}
	if name != "" {
		more += fmt.Sprintf(`, "name": %q`, name)
	}
	return fmt.Sprintf(`{"http": {%s}%s}`, strings.Join(requests, ", "), more)
}

// beginSteps begins a transaction by the JSON API. fields is its other JSON members.
func (r rig) beginSteps(t *testing.T, fields string, inferiors ...string) transaction {
	t.Helper()
	body := fmt.Sprintf(`{%s, "inferiors": [%s]}`, fields, strings.Join(inferiors, ", "))
	return transaction{rig: r, t: t, id: decode[btp.Status](t, r.call(t, "api/v1/transactions", body)).ID}
}

// under begins an inner atom of steps, at any coordinator.
func (r rig) under(superior transaction, name string, inferiors ...string) transaction {
	superior.t.Helper()
	context := decode[btp.Status](superior.t, superior.call(superior.t, superior.route(""), "")).Context
	return r.beginSteps(superior.t, fmt.Sprintf(`"type": "atom", "name": %q, "under": %q`, name, context), inferiors...)
}

func (tx transaction) route(rest string) string {
	return "api/v1/transactions/" + url.PathEscape(tx.id) + rest
}

// ask makes a request that does not wait for the Inferiors, and checks that it is taken.
func (tx transaction) ask(action, body string) {
	tx.t.Helper()
	// A quick transaction has ended by the time that the answer is written.
	if answer := tx.call(tx.t, tx.route("/"+action+"?wait=false"), body); !strings.Contains(answer.body, `"code":"mixed","transaction"`) {
		answer.expect(tx.t, http.StatusAccepted, "")
	}
}

func (tx transaction) inferiorID(at int) string {
	tx.t.Helper()
	return tx.status().Inferiors[at].ID
}

// awaitRepeat waits until the node has handed an Inferior's message or call to the courier a second time.
func (tx transaction) awaitRepeat(at int) {
	tx.t.Helper()
	kit.Eventually(tx.t, "the node repeats", func() bool {
		record, err := tx.gateway.Load(tx.t.Context(), tx.id)
		return err == nil && record.Node.Inferiors[at].Delivery.Attempts > 1
	})
}

// supplyChain is Order > Supplier > Shipper > van, and has been asked to confirm.
type supplyChain struct {
	order, supplier, shipper transaction
	van                      string
}

func (r rig) supplyChain(t *testing.T, f *firms) supplyChain {
	t.Helper()
	var c supplyChain
	c.order = r.beginSteps(t, `"type": "atom", "name": "Order 77"`, f.inferior("bank", ""))
	c.supplier = r.under(c.order, "Supplier", f.inferior("stock", ""))
	c.shipper = r.under(c.supplier, "Shipper", f.inferior("van", ""), f.inferior("driver", ""))
	c.van = c.shipper.inferiorID(0)
	c.order.ask("confirm", "{}")
	return c
}

// tireOut retries a node until its failures are enough to need attention, which would take half a minute.
func (tx transaction) tireOut() {
	tx.t.Helper()
	kit.Eventually(tx.t, "it needs attention", func() bool {
		status := tx.status()
		if status.Attention == "" && status.Allowed.Retry {
			tx.ask("retry", "{}")
		}
		return status.Attention != ""
	})
}
