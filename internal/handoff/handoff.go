// Package handoff passes the answer of a run that finishes at once to a caller in the same process.
package handoff

import (
	"slices"
	"sync"

	"github.com/temporal-btp/btp/internal/payload"
)

// Answer is the part of a run's result that the sender of its start reads.
type Answer struct {
	// Responses is as in payload.Closing.
	Responses []payload.Response `json:"responses"`
	payload.FinalStatus
}

// handoffs holds the callers in this process that wait for a run to finish, by payload.Start.Handoff. With an
// eager start the run is here too, so its answer need not go round by Temporal. A workflow only ever
// writes to it, as to a log, so replay is unaffected.
var handoffs = struct {
	sync.Mutex
	waiting map[string]chan *Answer
}{waiting: map[string]chan *Answer{}}

// Expect returns where Give will deliver, if the workflow runs in this process.
func Expect(key string) (answer <-chan *Answer, stop func()) {
	c := make(chan *Answer, 1)
	handoffs.Lock()
	defer handoffs.Unlock()
	handoffs.waiting[key] = c
	return c, func() {
		handoffs.Lock()
		defer handoffs.Unlock()
		delete(handoffs.waiting, key)
	}
}

// Give gives a caller in this process its answer, or nil if it has to ask. The answer must hold even if the
// workflow task is lost.
func Give(key string, answer *Answer) {
	handoffs.Lock()
	c := handoffs.waiting[key]
	handoffs.Unlock()
	if answer != nil {
		answer.Responses = slices.Clone(answer.Responses)
		for at := range answer.Responses {
			r := &answer.Responses[at]
			r.Replies = slices.Clone(r.Replies)
			r.Forward = slices.Clone(r.Forward)
			r.Waiting = slices.Clone(r.Waiting)
		}
	}
	select {
	case c <- answer:
	default:
	}
}
