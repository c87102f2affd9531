// Package steps describes an Inferior that does not speak BTP: activities, HTTP requests or a service of the
// catalogue, which the transaction's own workflow runs. It reads and checks these descriptions, and does no I/O.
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
	// StrictAll has a cohesion cancel where "all" would silently leave out a step whose offer has lapsed.
	StrictAll bool `json:"strictAll,omitempty"`
	// OnOutcome is posted the outcome.
	OnOutcome *Hook `json:"onOutcome,omitempty"`
}

// Step names the part that a call plays in the protocol. Shape.Name gives the word that users write for it.
type Step string

// The steps.
const (
	Prepare Step = "prepare"
	Confirm Step = "confirm"
	Cancel  Step = "cancel"
)

// Inferior has exactly one of Activities, HTTP and Service.
type Inferior struct {
	Name string          `json:"name,omitempty"`
	Data json.RawMessage `json:"data,omitempty"`
	// HoldFor is how long the offer holds.
	HoldFor    Duration    `json:"holdFor,omitempty"`
	Activities *Activities `json:"activities,omitempty"`
	HTTP       *HTTP       `json:"http,omitempty"`
	// Service names an entry of the catalogue.
	Service string `json:"service,omitempty"`
	// After names the steps of the same node that prepare and confirm before this Inferior, and cancel after it.
	After []string `json:"after,omitempty"`

	// Info is what the catalogue said of the Service when the Inferior was enlisted. No user can write it.
	Info *ServiceInfo `json:"serviceInfo,omitempty"`
	// Wanted keeps a cohesion that confirms all from going on without this Inferior. The Go API's handles set it.
	Wanted Wanted `json:"wanted,omitempty"`
}

// Wanted says when a cohesion that confirms "all" has to cancel, and not go on without an Inferior that has gone.
type Wanted string

const (
	// Always holds unless the Terminator has cancelled the Inferior by name.
	Always Wanted = "always"
	// OnceOffered gives one Inferior what Input.StrictAll gives all.
	OnceOffered Wanted = "once-offered"
)

// ServiceInfo is what a node has to know of a service, since it never reads the catalogue.
type ServiceInfo struct {
	Shape Shape `json:"shape,omitempty"`
	// HasPrepare is false only for a Hold that the application makes itself.
	HasPrepare bool     `json:"hasPrepare,omitempty"`
	HoldFor    Duration `json:"holdFor,omitempty"`
	// TermsIn lists the steps whose requests use the terms.
	TermsIn []Step `json:"termsIn,omitempty"`
	// Origin is the scheme, host and port, for people to read.
	Origin string `json:"origin,omitempty"`
}

// Activities names the activity of each step of one Shape. Each takes a Work.
type Activities struct {
	Prepare string `json:"prepare,omitempty"`
	Confirm string `json:"confirm,omitempty"`
	Cancel  string `json:"cancel,omitempty"`
	Do      string `json:"do,omitempty"`
	Undo    string `json:"undo,omitempty"`
	Final   string `json:"final,omitempty"`
	// TaskQueue is by default the transaction's own.
	TaskQueue string `json:"taskQueue,omitempty"`
	// Timeout bounds one attempt. Zero means DefaultTimeout.
	Timeout Duration `json:"timeout,omitempty"`
	// Attempts is how often Prepare is tried before it counts as a refusal. Zero means DefaultAttempts.
	Attempts int `json:"attempts,omitempty"`
	// Options is keyed by the word for a step, or by AllSteps. It comes before the three fields above: see OptionsOf.
	Options map[string]Options `json:"options,omitempty"`
	// Header, unless it is nil, goes to the activities in place of the transaction's own. No user can write it.
	Header Header `json:"header,omitzero"`
}

// Header holds the values of a user's context propagators, each as a marshalled Temporal payload.
type Header map[string][]byte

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
	// Earlier holds, by name, the offers of the Inferiors in After that are prepared.
	Earlier map[string]json.RawMessage `json:"earlier,omitempty"`
}

// HTTP holds the request of each step of one Shape.
type HTTP struct {
	Prepare *Request `json:"prepare,omitempty"`
	Confirm *Request `json:"confirm,omitempty"`
	Cancel  *Request `json:"cancel,omitempty"`
	Do      *Request `json:"do,omitempty"`
	Undo    *Request `json:"undo,omitempty"`
	Final   *Request `json:"final,omitempty"`
}

// Request describes one HTTP request. Its Headers and URL may hold secrets, and are never shown.
type Request struct {
	// Method is by default POST.
	Method string `json:"method,omitempty"`
	// URL may have {field} in its path and query, for a field of the offer.
	URL     string            `json:"url"`
	Headers map[string]string `json:"headers,omitempty"`
}
