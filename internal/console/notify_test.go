package console_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// pager receives events, and checks their signatures with the secret in a data folder.
type pager struct {
	t   *testing.T
	dir string

	mu             sync.Mutex
	up             bool
	refused, taken []payload.Event
}

func (p *pager) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	secret, _ := os.ReadFile(filepath.Join(p.dir, service.NotifySecretFile))
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(strings.TrimSpace(string(secret)), "whsec_"))
	signer := hmac.New(sha256.New, key)
	signer.Write([]byte(r.Header.Get("Webhook-Id") + "." + r.Header.Get("Webhook-Timestamp") + "." + string(body)))
	var event payload.Event
	signed := len(key) > 0 && r.Header.Get("Webhook-Signature") == "v1,"+base64.StdEncoding.EncodeToString(signer.Sum(nil))
	if !signed || json.Unmarshal(body, &event) != nil || event.ID != r.Header.Get("Webhook-Id") {
		p.t.Errorf("got %s with %v", body, r.Header)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.up {
		p.taken = append(p.taken, event)
	} else {
		p.refused = append(p.refused, event)
		w.WriteHeader(http.StatusServiceUnavailable)
	}
}

// await returns the events in a list that are about a transaction, once there is one.
func (p *pager) await(list *[]payload.Event, tx transaction) (events []payload.Event) {
	p.t.Helper()
	kit.Eventually(p.t, "an event for "+tx.id, func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		events = slices.DeleteFunc(slices.Clone(*list), func(e payload.Event) bool { return e.Transaction != tx.id })
		return len(events) > 0
	})
	return events
}

func TestNotificationsOutlastTheReceiverAndTheCoordinator(t *testing.T) {
	t.Parallel()
	p := &pager{t: t, dir: t.TempDir()}
	receiver := httptest.NewServer(p)
	defer receiver.Close()
	start := func() rig {
		s, err := service.Start(t.Context(), service.Options{
			Embedded: embedded.Options{Dir: p.dir}, Worker: worker.Options{NotifyURL: receiver.URL}, Logger: slog.New(slog.DiscardHandler),
		})
		kit.Must(t, err)
		return rig{Service: s, gateway: gateway.New(s.Client, gateway.Options{})}
	}
	r := start()
	defer r.Stop()
	// Only the node itself can tell of a need that is gone a moment later.
	resolved := r.mixed(t, "resolved at once")
	kit.Must(t, r.gateway.Resolve(t.Context(), resolved.id, "", "refunded"))
	mixed := r.mixed(t, "still mixed")
	healthy := r.begin(t, btpxml.Atom, "healthy")
	terminated := r.begin(t, btpxml.Atom, "terminated")
	kit.Must(t, r.Client.TerminateWorkflow(t.Context(), terminated.id, "", "by mistake"))
	first := p.await(&p.refused, mixed)[0]
	r.Stop()

	p.mu.Lock()
	p.up = true
	p.mu.Unlock()
	defer start().Stop()
	kit.Equal(t, "the reason", p.await(&p.taken, terminated)[0].Attention, protocol.NeedSentences[protocol.NeedInterrupted])
	kit.Equal(t, "the outcome", p.await(&p.taken, resolved)[0].Outcome, btp.Mixed)
	for _, event := range p.await(&p.taken, mixed) {
		if event.ID != first.ID || event.Name != "still mixed" || event.Type != payload.EventAttention {
			t.Errorf("got %+v after %+v", event, first)
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if slices.ContainsFunc(p.taken, func(e payload.Event) bool { return e.Transaction == healthy.id || e.Type == payload.EventNoWorker }) {
		t.Errorf("there is a false alarm among %+v", p.taken)
	}
}
