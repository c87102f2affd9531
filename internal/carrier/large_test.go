package carrier

import (
	"context"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestStalledAnswersDoNotKeepALargeOneOut(t *testing.T) {
	large := make([]byte, 100<<10)
	stalling := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(large[:70<<10])
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	healthy := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(large) })
	h := NewHTTP(HTTPOptions{})
	get := func(ctx context.Context, url string) Response {
		return h.Do(ctx, Request{URL: url, NeedsBody: func(int, http.Header) bool { return true }})
	}

	var stalled sync.WaitGroup
	defer stalled.Wait()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for range maxLargeResponses {
		stalled.Go(func() { get(ctx, stalling) })
	}
	kit.Eventually(t, "every slot is taken", func() bool {
		h.large.mu.Lock()
		defer h.large.mu.Unlock()
		return len(h.large.reading) == maxLargeResponses
	})
	response := get(ctx, healthy)
	kit.Must(t, response.Err)
	kit.Equal(t, "the bytes read", len(response.Body), len(large))
}

func TestAPeerThatTricklesGivesWayOnlyToAnother(t *testing.T) {
	var reads largeReads
	gaveWay := 0
	from := func(peer string) *bodyReader {
		return &bodyReader{peer: endpoint{name: peer}, giveUp: func(error) { gaveWay++ }}
	}
	began := time.Now()
	later := began.Add(largeResponseTurn)
	for range maxLargeResponses {
		slow := from("slow")
		reads.tryAdmit(began, slow)
		slow.lastProgress.Store(&later)
	}
	kit.Equal(t, "another, before any has had its turn", reads.tryAdmit(began, from("other")), false)
	kit.Equal(t, "the same peer", reads.tryAdmit(later, from("slow")), false)
	kit.Equal(t, "another", reads.tryAdmit(later, from("other")), true)
	kit.Equal(t, "reads that gave way", gaveWay, 1)
}
