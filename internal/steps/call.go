package steps

import (
	"encoding/json"
	"time"
)

// Call is one attempt at one step. It has exactly one of HTTP, Service and Activity.
type Call struct {
	InferiorID string `json:"inferiorId"`
	Step       Step   `json:"step"`
	Shape      Shape  `json:"shape,omitempty"`
	// Number counts the Inferior's calls from 1, and comes back in the Result.
	Number int `json:"number"`
	// Attempt counts from 1, for this step.
	Attempt int `json:"attempt"`
	// Failing says that the last attempt went wrong.
	Failing bool `json:"failing,omitempty"`

	HTTP     *HTTPCall     `json:"http,omitempty"`
	Service  *ServiceCall  `json:"service,omitempty"`
	Activity *ActivityCall `json:"-"`
}

// HTTPCall is a Request whose URL has the offer's fields in it.
type HTTPCall struct {
	Request
	IdempotencyKey string          `json:"key"`
	Body           json.RawMessage `json:"body,omitempty"`
	// NeededFields is for FitOffer.
	NeededFields []string `json:"needed,omitempty"`
	// NoneHasRun marks a prepare of which, for all that the node knows, no earlier attempt has run.
	NoneHasRun bool `json:"noneHasRun,omitempty"`
}

// ServiceCall is one chain of requests to a service of the catalogue.
type ServiceCall struct {
	Name string `json:"name"`
	// Work holds the data, the offer so far, the terms and the earlier offers.
	Work Work `json:"work"`
	// KeyGeneration grows whenever the step is to have new idempotency keys. It is always zero for a prepare.
	KeyGeneration int `json:"keyGeneration,omitempty"`
	// Request is the Result.Request that answered Pending. If it is empty, the chain starts at its first request.
	Request string `json:"request,omitempty"`
	// MayHaveRun says that an earlier attempt at this step may have run, or has no Result yet.
	MayHaveRun bool `json:"mayHaveRun,omitempty"`
	// NoneHasRun is as in HTTPCall. An earlier attempt may still be without a Result.
	NoneHasRun bool `json:"noneHasRun,omitempty"`
}

// ActivityCall is one activity to schedule.
type ActivityCall struct {
	Activities
	Work Work
	// Tries is how often Temporal is to try it before the node hears of a failure.
	Tries int
	// FailedTries counts the tries at this step in earlier calls.
	FailedTries int
	// FirstTried is when the step's Options.ScheduleToClose began. It is zero for the first call.
	FirstTried time.Time
}

// NoneHasRun tells whether the call is a prepare of which no earlier attempt is known to have run.
func (c Call) NoneHasRun() bool {
	return (c.HTTP != nil && c.HTTP.NoneHasRun) || (c.Service != nil && c.Service.NoneHasRun)
}

// Size estimates the bytes that a call takes in a payload. Workflows decide by it, so it must give the
// same figure for ever.
func (c Call) Size() int {
	const overhead = 400
	switch {
	case c.Activity != nil:
		return overhead + c.Activity.Work.size() + c.Activity.Header.Size()
	case c.Service != nil:
		return overhead + c.Service.Work.size()
	}
	size := overhead + len(c.HTTP.URL) + len(c.HTTP.Body)
	for name, value := range c.HTTP.Headers {
		size += len(name) + len(value)
	}
	return size
}

func (w Work) size() int {
	size := len(w.Data) + len(w.Offer) + len(w.Terms)
	for name, offer := range w.Earlier {
		size += len(name) + len(offer)
	}
	return size
}

// Size returns the bytes of the Header's keys and values.
func (h Header) Size() (size int) {
	for key, value := range h {
		size += len(key) + len(value)
	}
	return size
}
