package steps

import (
	"encoding/json"
	"net/http"
)

// Call is one attempt at one step. It has either HTTP or Activity.
type Call struct {
	InferiorID string `json:"inferiorId"`
	Step       Step   `json:"step"`
	// Number counts the Inferior's calls from 1, and comes back in the Result.
	Number int `json:"number"`
	// Attempt counts from 1, for this step.
	Attempt int `json:"attempt"`
	// Failing says that the last attempt went wrong.
	Failing bool `json:"failing,omitempty"`

	HTTP     *HTTPCall     `json:"http,omitempty"`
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

// ActivityCall is one activity to schedule.
type ActivityCall struct {
	Activities
	Work Work
	// Tries is how often Temporal is to try it before the node hears of a failure.
	Tries int
}

// Size estimates the bytes that a call takes in a payload. Workflows decide by it, so it must give the
// same figure for ever.
func (c Call) Size() int {
	const overhead = 400
	if a := c.Activity; a != nil {
		return overhead + len(a.Work.Data) + len(a.Work.Offer) + len(a.Work.Terms)
	}
	size := overhead + len(c.HTTP.URL) + len(c.HTTP.Body)
	for name, value := range c.HTTP.Headers {
		size += len(name) + len(value)
	}
	return size
}

// Verdict is what an attempt shows.
type Verdict string

const (
	// Done says that the step has succeeded.
	Done Verdict = "done"
	// Refused says that this attempt at prepare made no hold, and that another would not either.
	Refused Verdict = "refused"
	// Resigned says that prepare found nothing to confirm or cancel.
	Resigned Verdict = "resigned"
	// Hazard says that the step has failed for good.
	Hazard Verdict = "hazard"
	// NotRun says that the attempt certainly had no effect.
	NotRun Verdict = "not-run"
	// Skipped is NotRun for an attempt that was left out, since an earlier one is still in flight.
	Skipped Verdict = "skipped"
	// Failed says that the attempt went wrong, and may have had its effect.
	Failed Verdict = "failed"
)

// Result says what became of a Call.
type Result struct {
	InferiorID string  `json:"inferiorId"`
	Step       Step    `json:"step"`
	Number     int     `json:"number"`
	Verdict    Verdict `json:"verdict"`
	// Error is safe to show.
	Error string `json:"error,omitempty"`
	// Offer and Abridged are from FitOffer.
	Offer    json.RawMessage `json:"offer,omitempty"`
	Abridged bool            `json:"abridged,omitempty"`
}

// Result returns the call's Result, with no offer.
func (c Call) Result(verdict Verdict, problem string) Result {
	return Result{InferiorID: c.InferiorID, Step: c.Step, Number: c.Number, Verdict: verdict, Error: problem}
}

// VerdictOf returns what an HTTP status means for a step.
func VerdictOf(step Step, status int) Verdict {
	gone := status == http.StatusNotFound || status == http.StatusGone
	switch {
	case status/100 == 2, gone && step == Cancel:
		return Done
	case gone && step == Confirm:
		return Hazard
	case status == http.StatusRequestTimeout, status == http.StatusTooEarly,
		status == http.StatusTooManyRequests, status == http.StatusServiceUnavailable:
		return NotRun
	case status/100 == 4 && step == Prepare:
		return Refused
	default:
		return Failed
	}
}
