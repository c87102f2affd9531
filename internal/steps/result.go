package steps

import "encoding/json"

// Verdict is what an attempt shows. It states a fact, and the node decides what follows.
type Verdict string

// The states of a hold, which a service's rule or a report can give. Each is believed, even after a lost answer.
const (
	// Held says that the hold exists, and can still be confirmed or cancelled.
	Held Verdict = "held"
	// Confirmed says that the work has been done for good.
	Confirmed Verdict = "confirmed"
	// Cancelled says that nothing is held.
	Cancelled Verdict = "cancelled"
	// Pending says that the service has the request, and has yet to act on it.
	Pending Verdict = "pending"
	// Unknown says nothing of the hold. The node reads it as Failed.
	Unknown Verdict = "unknown"
)

// What else an attempt can show.
const (
	// Done says that the hold is in the state that the step asked for.
	Done Verdict = "done"
	// Refused says that this attempt at prepare made no hold, and that another would not either. An earlier
	// attempt may have made one.
	Refused Verdict = "refused"
	// MustCancel says that a prepare has left something that is no usable hold. The Inferior cancels it, and refuses.
	MustCancel Verdict = "must-cancel"
	// Resigned says that prepare found nothing to confirm or cancel.
	Resigned Verdict = "resigned"
	// Hazard says that the step has failed for good.
	Hazard Verdict = "hazard"
	// Failed says that the attempt went wrong, and may have had its effect.
	Failed Verdict = "failed"
	// NotFound is a plain URL's 404 on confirm or cancel, which may be a gateway's.
	NotFound Verdict = "not-found"
	// Unavailable is a plain URL's 503, which a gateway also gives after it has lost the response.
	Unavailable Verdict = "unavailable"
)

// The ways in which an attempt can have had no effect.
const (
	// NotRun says that the attempt certainly had no effect.
	NotRun Verdict = "not-run"
	// Skipped is NotRun for an attempt that was left out, since an earlier one is still in flight.
	Skipped Verdict = "skipped"
	// Unsendable says that a value is missing from the request, or does not fit, so that nothing was sent.
	Unsendable Verdict = "unsendable"
	// Unrepeatable says that a prepare was not sent, since it has no key and an earlier attempt may have run.
	Unrepeatable Verdict = "unrepeatable"
	// ServiceMissing says that the catalogue lacks the service, or gives it another Shape.
	ServiceMissing Verdict = "service-missing"
)

// Result says what became of a Call.
type Result struct {
	InferiorID string  `json:"inferiorId"`
	Step       Step    `json:"step"`
	Number     int     `json:"number"`
	Verdict    Verdict `json:"verdict"`
	// Error is what went wrong, or the reason that a rule gives. It is safe to show.
	Error string `json:"error,omitempty"`
	// Cause is what else an activity's error says.
	Cause Cause `json:"cause,omitzero"`
	// Offer and Abridged are from FitOffer. A service's Offer is an object of the fields that this call picked,
	// and the node adds them to the offer whatever the Verdict.
	Offer    json.RawMessage `json:"offer,omitempty"`
	Abridged bool            `json:"abridged,omitempty"`
	// RetryAfter is the least time before the step is repeated.
	RetryAfter Duration `json:"retryAfter,omitempty"`

	// Rule says, for people, which of a service's rules matched last, or that none did.
	Rule string `json:"rule,omitempty"`
	// Request names the request of a service that answered Pending.
	Request string `json:"request,omitempty"`
	// Keyless says that the service's prepare cannot be repeated safely. If the Verdict leaves open whether it
	// has run, the Inferior is a hazard at once.
	Keyless bool `json:"keyless,omitempty"`
	// HoldFor is the service's holdFor in the catalogue as it is now.
	HoldFor Duration `json:"holdFor,omitempty"`
}

// Result returns the call's Result, with no offer.
func (c Call) Result(verdict Verdict, problem string) Result {
	return Result{InferiorID: c.InferiorID, Step: c.Step, Number: c.Number, Verdict: verdict, Error: problem}
}
