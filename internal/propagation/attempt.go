package propagation

import (
	"context"
	"strconv"
	"sync"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Attempt is one attempt of an activity. Its calls get default idempotency keys, and are reported to the
// Superior, which compares them with those of the other attempts.
type Attempt struct {
	// identity is the part of each report that names the attempt.
	identity protocol.CallReport
	keys     keyMaker
	// announced holds the superior-identifiers that have heard of the attempt.
	announced sync.Map
}

// NewAttempt returns an attempt of one activity of one workflow run. order is greater for each later
// attempt, and retry says that there was an earlier one.
func NewAttempt(run, activityID string, order int64, retry bool) *Attempt {
	return &Attempt{
		identity: protocol.CallReport{
			Workflow: digest("workflow", run), Activity: digest("activity", run, activityID), Attempt: order, Retry: retry,
		},
		keys: keyMaker{seed: digest("key", run, activityID)},
	}
}

// ID is the same for all values that stand for one attempt.
func (a *Attempt) ID() string {
	return a.identity.Activity + "/" + strconv.FormatInt(a.identity.Attempt, 10)
}

// Bind is With for the attempt's own code.
func (a *Attempt) Bind(ctx context.Context, btpContext btpxml.Message, sink Sink) context.Context {
	return context.WithValue(ctx, transactionKey{}, transaction{context: btpContext, sink: sink, attempt: a})
}

// Announcement returns the messages that tell a Superior of a retry. A first attempt needs none.
func (a *Attempt) Announcement(superiorID string) []btpxml.Message {
	if !a.identity.Retry {
		return nil
	}
	return a.identity.Messages(superiorID)
}

// Announce sends the Announcement once. It has to come before the attempt's first call, so that the
// Superior can tell which work is older, and before the attempt succeeds, even if it made no call.
func (a *Attempt) Announce(ctx context.Context, superiorID string, sink Sink) error {
	if _, done := a.announced.Load(superiorID); done || !a.identity.Retry {
		return nil
	}
	if err := handOver(ctx, sink, a.Announcement(superiorID)...); err != nil {
		return err
	}
	a.announced.Store(superiorID, true)
	return nil
}

// namingWork returns the sink for work that joins in the activity's own process, with no call to report it.
func (a *Attempt) namingWork(t transaction) Sink {
	return func(ctx context.Context, replies ...btpxml.Message) error {
		report := a.identity
		if report.Work = enrolledIn(replies); len(report.Work) > 0 {
			replies = append(replies[:len(replies):len(replies)], report.Messages(t.context.SuperiorID)...)
		}
		return t.sink(ctx, replies...)
	}
}
