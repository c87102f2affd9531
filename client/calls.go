package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Bind returns a context under which calls through StrictTransport or Transport take part in the
// transaction. If ctx is an activity's, they get default idempotency keys that its retries repeat.
func (t *Transaction) Bind(ctx context.Context) context.Context {
	attempt := host.AttemptOf(ctx)
	if attempt == nil {
		return propagation.With(ctx, t.Context(), t.Take)
	}
	attempt, first := t.calls.share(attempt)
	if first {
		// The Superior has to hear of a retry before any decision, even if the retry makes no call.
		t.held.holdAnyway(time.Now(), attempt.Announcement(t.ID())...)
	}
	return attempt.Bind(ctx, t.Context(), t.Take)
}

// callState is what a Transaction remembers of the calls that were made under it.
type callState struct {
	mu       sync.Mutex
	attempts map[string]*propagation.Attempt
	// failures holds an atom's failed calls that no repeat has made good.
	failures []protocol.CallReport
}

// share returns one value for each attempt of an activity, however often that calls Bind. Its calls are
// numbered there, and two of them must never get the same key.
func (c *callState) share(attempt *propagation.Attempt) (shared *propagation.Attempt, first bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.attempts[attempt.ID()]; known != nil {
		return known, false
	}
	if c.attempts == nil {
		c.attempts = map[string]*propagation.Attempt{}
	}
	c.attempts[attempt.ID()] = attempt
	return attempt, true
}

func (c *callState) noteReports(replies []btpxml.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range replies {
		switch report, _ := protocol.CallReportIn(m); {
		case report.Failure != "":
			c.failures = append(c.failures, report)
		case report.Honoured && report.Key != "":
			c.failures = slices.DeleteFunc(c.failures, func(failed protocol.CallReport) bool { return failed.Key == report.Key })
		}
	}
}

// explain adds the first failed call to an error that may follow from it.
func (c *callState) explain(err error) error {
	refusal, refused := errors.AsType[*btp.RefusedError](err)
	if !errors.Is(err, btp.ErrCancelled) && (!refused || refusal.Fault != btpxml.FaultWrongState) {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.failures) == 0 || strings.Contains(err.Error(), c.failures[0].Failure) {
		return err
	}
	return fmt.Errorf("%w, after a call failed: %s", err, c.failures[0].Failure)
}
