package btp

import (
	"encoding/json"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// QueryStatus is the query that returns a transaction's Status. Its optional argument is the Next of
// an earlier answer.
const QueryStatus = "status"

// Outcome is how a transaction ended.
type Outcome string

// The outcomes.
const (
	Confirmed Outcome = "confirmed"
	Cancelled Outcome = "cancelled"
	// Mixed means that some Inferior did not follow the decision, or may not have.
	Mixed Outcome = "mixed"
	// Moved means that the transaction goes on at another coordinator.
	Moved Outcome = "moved"
)

// Result is what a transaction's workflow returns.
type Result struct {
	Outcome Outcome `json:"outcome"`
	// Reason says why, and for Mixed who.
	Reason string `json:"reason"`
	// CancelledBy is the ID of the Inferior whose refusal or withdrawal cancelled the transaction, if one did.
	CancelledBy string `json:"cancelledBy,omitempty"`
	// Inferiors gives each one's ID, Name, Status, Trouble and Reason, and its Offer if there is space. Omitted
	// counts those that did not fit in a payload; the status query has them all.
	Inferiors []InferiorStatus `json:"inferiors"`
	Omitted   int              `json:"omitted,omitempty"`
}

// Status is one node of a transaction tree, as it stands.
type Status struct {
	// ID is the superior-identifier, which is also the workflow ID.
	ID string `json:"id"`
	// Record is "transaction", unless this only stands in for a record that is "lost", for the identifier of an
	// "other-store", or for an "alarm" about the whole store. A stand-in has no Type and no Role.
	Record string                 `json:"record,omitempty"`
	Type   btpxml.TransactionType `json:"type,omitempty"`
	Name   string                 `json:"name,omitempty"`
	// Key is the business key, or the first 200 characters of a longer one.
	Key      string          `json:"key,omitempty"`
	Role     btpxml.Role     `json:"role,omitempty"`
	State    btpxml.State    `json:"state"`
	Decision btpxml.Decision `json:"decision,omitempty"`
	// Outcome is empty until every Inferior has answered, or one has made it Mixed.
	Outcome Outcome `json:"outcome,omitempty"`
	Reason  string  `json:"reason,omitempty"`
	// CancelledBy is as in Result.
	CancelledBy string `json:"cancelledBy,omitempty"`
	// Attention says why an operator should look, if one should. Need says the same to a program.
	Attention string  `json:"attention,omitempty"`
	Need      Need    `json:"need,omitzero"`
	Allowed   Allowed `json:"allowed"`

	Began   time.Time `json:"began,omitzero"`
	Decided time.Time `json:"decided,omitzero"`
	// Deadline is when the time limit cancels the transaction, while it still can.
	Deadline time.Time `json:"deadline,omitzero"`
	MovedTo  string    `json:"movedTo,omitempty"`
	// Context is the value for a BTP-Context header, if the workflow's ID is one that its starter chose.
	// Such an ID gives participants no right to enrol.
	Context string `json:"context,omitempty"`
	// ContextID is the superior-identifier in that CONTEXT, by which inner nodes know their Superior.
	ContextID string `json:"contextId,omitempty"`

	// Superior is set for an inner node.
	Superior  *SuperiorStatus  `json:"superior,omitempty"`
	Inferiors []InferiorStatus `json:"inferiors"`
	// Next is set if more Inferiors follow: query again with it.
	Next int `json:"next,omitempty"`

	// Signals holds the latest signals, oldest first.
	Signals []SignalStatus `json:"signals,omitempty"`
	Notes   []Note         `json:"notes,omitempty"`
	// Actions holds the latest things that callers have done, oldest first.
	Actions []Action `json:"actions,omitempty"`
	// NotesDropped and ActionsDropped count those that there is no more room for.
	NotesDropped   int `json:"notesDropped,omitempty"`
	ActionsDropped int `json:"actionsDropped,omitempty"`
}

// InferiorStatus is what a Superior knows of one Inferior.
type InferiorStatus struct {
	ID      string       `json:"id"`
	Name    string       `json:"name,omitempty"`
	Status  btpxml.State `json:"status"`
	Address string       `json:"address,omitempty"`
	// Node is the ID of the Inferior's own node, if it is an inner node here or at another coordinator.
	Node string `json:"node,omitempty"`
	// Shape is "hold", "do-undo" or "final" for an Inferior that is made of steps. Service names its entry in the
	// catalogue, if it has one, and Rule says which of that service's rules matched last, or that none did.
	Shape   string `json:"shape,omitempty"`
	Service string `json:"service,omitempty"`
	Rule    string `json:"rule,omitempty"`
	// After holds the names of the steps that it comes after. WaitsFor names an Inferior that keeps its next step
	// from running, while one does.
	After    []string `json:"after,omitempty"`
	WaitsFor string   `json:"waitsFor,omitempty"`
	// Qualifiers are those of ENROL and of the latest PREPARED: the offer.
	Qualifiers btpxml.Qualifiers `json:"qualifiers,omitempty"`
	// Offer is the value that the Inferior showed with its vote. OfferOf decodes it.
	Offer json.RawMessage `json:"offer,omitempty"`
	// Reason says why the Inferior refused, withdrew or is in hazard, if that is known.
	Reason string `json:"reason,omitempty"`
	// ErrorType and ErrorDetails are those of the activity's error that Reason tells of. See InferiorError.
	ErrorType    string          `json:"errorType,omitempty"`
	ErrorDetails json.RawMessage `json:"errorDetails,omitempty"`
	// Expires is when the Inferior will decide alone.
	Expires time.Time `json:"expires,omitzero"`
	// Trouble says how the Inferior makes the outcome Mixed.
	Trouble  string `json:"trouble,omitempty"`
	Resolved bool   `json:"resolved,omitempty"`
	// GaveUp says that an operator has stopped waiting for the Inferior.
	GaveUp   bool            `json:"gaveUp,omitempty"`
	Delivery Delivery        `json:"delivery,omitzero"`
	Allowed  InferiorAllowed `json:"allowed,omitzero"`
}

// SuperiorStatus is what an inner node knows of its Superior.
type SuperiorStatus struct {
	// ID is the superior-identifier in the CONTEXT, and Node the ID of the Superior's own Status.
	ID       string                 `json:"id"`
	Node     string                 `json:"node,omitempty"`
	Type     btpxml.TransactionType `json:"type,omitempty"`
	Address  string                 `json:"address"`
	Delivery Delivery               `json:"delivery,omitzero"`
}

// Delivery is the message that a peer is owed.
type Delivery struct {
	Message   btpxml.Kind `json:"message,omitempty"`
	Attempts  int         `json:"attempts,omitempty"`
	Next      time.Time   `json:"next,omitzero"`
	LastError string      `json:"lastError,omitempty"`
}

// SignalStatus is what came of one signal.
type SignalStatus struct {
	Name string    `json:"name"`
	At   time.Time `json:"at"`
	// Reply is nil until it is ready. It may be a FAULT. A long list of statuses is cut short.
	Reply *btpxml.Message `json:"reply,omitempty"`
}

// Note is what an operator recorded on resolving trouble.
type Note struct {
	At time.Time `json:"at"`
	// InferiorID is empty for a note on the whole transaction.
	InferiorID string `json:"inferiorId,omitempty"`
	Text       string `json:"text"`
	// GaveUp says that the operator stopped waiting for the Inferior, and LastError what had gone wrong until then.
	GaveUp    bool   `json:"gaveUp,omitempty"`
	LastError string `json:"lastError,omitempty"`
}

// Action says who did something to a transaction.
type Action struct {
	At time.Time `json:"at"`
	// By is the name of the caller's token, or of the user who ran a command through Temporal. For a caller
	// with no name it is "the console", "the command line", or empty.
	By string `json:"by"`
	// Kind is confirm, cancel, cancel-inferiors, extend, report, retry, resolve, give-up, move or import.
	Kind string `json:"kind"`
	// InferiorID is set if one Inferior was reported on, retried, resolved or given up.
	InferiorID string `json:"inferiorId,omitempty"`
	// Inferiors names, for people, those that a cohesion was asked to confirm or cancel.
	Inferiors string `json:"inferiors,omitempty"`
	// Outcome is what an operator stated.
	Outcome Outcome `json:"outcome,omitempty"`
}
