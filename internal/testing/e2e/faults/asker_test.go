package faults

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// asker is a prepared Inferior that keeps asking its Superior, and takes no outcome until the end. Each
// answer is an HTTP 503, a 429, or one that lets it stay prepared.
type asker struct {
	t        *testing.T
	url      string
	tx       *client.Transaction
	prepared btpxml.Message

	answers, unavailable atomic.Int64
	stop                 func()
}

// startAsker enrols an asker in an atom of its own, which has decided to confirm or has not decided.
func startAsker(t *testing.T, m application, decided bool) *asker {
	t.Helper()
	tx, err := m.client.Begin(t.Context(), btpxml.Atom, client.BeginOptions{})
	kit.Must(t, err)
	a := &asker{t: t, url: m.url, tx: tx, prepared: btpxml.Message{Kind: btpxml.Prepared, SuperiorID: tx.ID(), InferiorID: "urn:example:asker"}}
	home := httptest.NewServer(a)
	t.Cleanup(home.Close)
	enrol := a.message(btpxml.Enrol)
	enrol.InferiorAddresses = []btpxml.Address{btpxml.HTTPAddress(home.URL)}
	kit.Must(t, tx.Take(t.Context(), enrol, a.prepared))
	if decided {
		kit.Must(t, tx.Decide(t.Context(), btp.All()))
	}
	ctx, stop := context.WithCancel(t.Context())
	var asking sync.WaitGroup
	a.stop = func() { stop(); asking.Wait() }
	t.Cleanup(a.stop)
	state := a.message(btpxml.InferiorState)
	state.State = btpxml.StateActive
	state.ResponseRequested = true
	for _, question := range []btpxml.Message{a.prepared, state, {Kind: btpxml.RequestStatus, TargetID: tx.ID()}} {
		asking.Go(func() {
			for pause(ctx, 3*poll) {
				a.ask(ctx, question)
			}
		})
	}
	return a
}

func (a *asker) message(kind btpxml.Kind) btpxml.Message {
	return btpxml.Message{Kind: kind, SuperiorID: a.prepared.SuperiorID, InferiorID: a.prepared.InferiorID}
}

func (a *asker) ask(ctx context.Context, question btpxml.Message) {
	switch replies, err := send(ctx, a.url, question); {
	case err == nil:
		a.answers.Add(1)
		a.hear(replies)
	case statusCode(err) == http.StatusServiceUnavailable:
		a.unavailable.Add(1)
	case statusCode(err) != http.StatusTooManyRequests && ctx.Err() == nil:
		a.t.Errorf("%s got %v", question, err)
	}
}

func (a *asker) hear(messages []btpxml.Message) {
	for _, m := range messages {
		if m.State == btpxml.StateUnknown || m.Kind == btpxml.Cancel || m.Kind == btpxml.Fault {
			a.t.Errorf("a prepared Inferior heard %s", m)
		}
	}
}

func (a *asker) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return // The sender was killed.
	}
	messages, err := btpxml.Unmarshal(body, r.Header.Get("Content-Type"))
	if err != nil {
		a.t.Error(err)
	}
	a.hear(messages)
}

// awaitMore waits until one of an asker's counts has grown.
func awaitMore(t *testing.T, count *atomic.Int64, what string) {
	t.Helper()
	before := count.Load()
	kit.EventuallyNil(t, func() error {
		if count.Load() == before {
			return fmt.Errorf("the prepared Inferior gets no %s", what)
		}
		return nil
	})
}

// finish shows that the transaction was there all along.
func (a *asker) finish(t *testing.T) {
	t.Helper()
	a.stop()
	kit.Must(t, a.tx.Decide(t.Context(), btp.All()))
	done := a.message(btpxml.Confirmed)
	done.ConfirmReceived = true
	kit.Must(t, a.tx.Take(t.Context(), done))
	kit.Must(t, a.tx.Confirm(t.Context(), btp.All()))
	t.Logf("a prepared Inferior got %d answers, and 503 %d times", a.answers.Load(), a.unavailable.Load())
}

// statusCode is 0 unless err is an HTTP status.
func statusCode(err error) int {
	if status, ok := errors.AsType[*carrier.StatusError](err); ok {
		return status.Code
	}
	return 0
}
