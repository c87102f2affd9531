package payload

import (
	"slices"
	"sync"
)

// handoffs holds the callers in this process that wait for a run's first task, by Start.Handoff. With an
// eager start that task runs here too, so its answer need not go round by Temporal. A workflow only ever
// writes to it, as to a log, so replay is unaffected.
var handoffs = struct {
	sync.Mutex
	waiting map[string]chan []Response
}{waiting: map[string]chan []Response{}}

// ExpectHandoff returns where HandOff will deliver, if the workflow runs in this process.
func ExpectHandoff(key string) (answer <-chan []Response, stop func()) {
	c := make(chan []Response, 1)
	handoffs.Lock()
	defer handoffs.Unlock()
	handoffs.waiting[key] = c
	return c, func() {
		handoffs.Lock()
		defer handoffs.Unlock()
		delete(handoffs.waiting, key)
	}
}

// HandOff gives a caller in this process the responses to Start.Requests, or nil if it has to ask. They
// must hold even if the workflow task is lost.
func HandOff(key string, responses []Response) {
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
