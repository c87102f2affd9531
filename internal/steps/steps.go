// Package steps describes an Inferior that does not speak BTP: three activities, or three HTTP requests,
// which the transaction's own workflow runs. It reads and checks these descriptions, and does no I/O.
//
// The JSON here is public, and is stored in workflow histories, so the field names are fixed.
package steps

import (
	"encoding/json"

	"github.com/temporal-btp/btp/btpxml"
)

// Input is the public input of a transaction's workflow.
type Input struct {
	Type      btpxml.TransactionType `json:"type"`
	Name      string                 `json:"name,omitempty"`
	TimeLimit Duration               `json:"timeLimit,omitempty"`
	Inferiors []Inferior             `json:"inferiors,omitempty"`
	// Then is empty, Prepare or Confirm. It applies to all Inferiors.
	Then Step `json:"then,omitempty"`
}

// Step names one of an Inferior's three steps.
type Step string

// The steps.
const (
	Prepare Step = "prepare"
	Confirm Step = "confirm"
	Cancel  Step = "cancel"
)

// Inferior has either Activities or HTTP.
type Inferior struct {
	Name string          `json:"name,omitempty"`
	Data json.RawMessage `json:"data,omitempty"`
	// HoldFor is how long the offer holds.
	HoldFor    Duration    `json:"holdFor,omitempty"`
	Activities *Activities `json:"activities,omitempty"`
	HTTP       *HTTP       `json:"http,omitempty"`
}

// Activities names the activity of each step. Each takes a Work. Only Prepare may be left out.
type Activities struct {
	Prepare string `json:"prepare,omitempty"`
	Confirm string `json:"confirm"`
	Cancel  string `json:"cancel"`
	// TaskQueue is by default the transaction's own.
	TaskQueue string `json:"taskQueue,omitempty"`
	// Timeout bounds one attempt. Zero means DefaultTimeout.
	Timeout Duration `json:"timeout,omitempty"`
	// Attempts is how often Prepare is tried before it counts as a refusal. Zero means DefaultAttempts.
	Attempts int `json:"attempts,omitempty"`
}

// Work is the argument of an activity.
type Work struct {
	// ID is the inferior-identifier.
	ID   string          `json:"id"`
	Data json.RawMessage `json:"data"`
	// Prepared is false for a cancel after a prepare that failed, and may have done part of its work.
	Prepared bool            `json:"prepared"`
	Offer    json.RawMessage `json:"offer"`
	Terms    json.RawMessage `json:"terms"`
	// OfferAbridged says that the offer was too large to keep, so Offer holds only its short fields.
	OfferAbridged bool `json:"offerAbridged,omitempty"`
}

// HTTP holds the request of each step. Only Prepare may be left out.
type HTTP struct {
	Prepare *Request `json:"prepare,omitempty"`
	Confirm *Request `json:"confirm"`
	Cancel  *Request `json:"cancel"`
}

// Request describes one HTTP request. Its Headers and URL may hold secrets, and are never shown.
type Request struct {
	// Method is by default POST.
	Method string `json:"method,omitempty"`
	// URL may have {field} in its path and query, for a field of the offer.
	URL     string            `json:"url"`
	Headers map[string]string `json:"headers,omitempty"`
}

// Of returns the activity of a step, or "".
func (a *Activities) Of(step Step) string {
	return choose(step, a.Prepare, a.Confirm, a.Cancel)
}

// Of returns the request of a step, or nil.
func (h *HTTP) Of(step Step) *Request {
	return choose(step, h.Prepare, h.Confirm, h.Cancel)
}

func choose[T any](step Step, prepare, confirm, cancel T) T {
	switch step {
	case Prepare:
		return prepare
	case Confirm:
		return confirm
	default:
		return cancel
	}
}

// HasPrepare is false if the application has made the hold itself.
func (i Inferior) HasPrepare() bool {
	if i.HTTP != nil {
		return i.HTTP.Prepare != nil
	}
	return i.Activities.Prepare != ""
}
