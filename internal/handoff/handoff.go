// Package handoff passes the answer of a run's first task to a caller in the same process.
package handoff

import (
	"slices"
	"sync"

	"github.com/temporal-btp/btp/internal/payload"
)

// handoffs holds the callers in this process that wait for a run's first task, by payload.Start.Handoff. With an
// eager start that task runs here too, so its answer need not go round by Temporal. A workflow only ever
// writes to it, as to a log, so replay is unaffected.
var handoffs = struct {
	sync.Mutex
	waiting map[string]chan []payload.Response
}{waiting: map[string]chan []payload.Response{}}

// Expect returns where Give will deliver, if the workflow runs in this process.
func Expect(key string) (answer <-chan []payload.Response, stop func()) {
	c := make(chan []payload.Response, 1)
	handoffs.Lock()
	defer handoffs.Unlock()
	handoffs.waiting[key] = c
	return c, func() {
		handoffs.Lock()
		defer handoffs.Unlock()
		delete(handoffs.waiting, key)
	}
}

// Give gives a caller in this process the responses to payload.Start.Requests, or nil if it has to ask. They
// must hold even if the workflow task is lost.
func Give(key string, responses []payload.Response) {
	handoffs.Lock()
	c := handoffs.waiting[key]
	handoffs.Unlock()
	responses = slices.Clone(responses)
	for at := range responses {
		r := &responses[at]
		r.Replies = slices.Clone(r.Replies)
		r.Forward = slices.Clone(r.Forward)
		r.Waiting = slices.Clone(r.Waiting)
	}
	select {
	case c <- responses:
	default:
	}
}
