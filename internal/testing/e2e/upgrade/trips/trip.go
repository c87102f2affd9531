// Package trips is the workflow code of an application that was written against the second release. It uses
// what that release added, as package orders does for the first.
//
// The histories *-trip-* in workflows/testdata and the data folders in the upgrade test's testdata were recorded
// from it, so a change here must keep the commands that those trips produce, and the JSON of their payloads.
package trips

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Forever is a time limit and a retention that outlast every use of a recorded data folder.
const Forever = 50 * 365 * 24 * time.Hour

// Trip describes one transaction: the Legs that go with its start, and then the calls that the application makes.
type Trip struct {
	ID    string
	Type  btpxml.TransactionType
	Legs  []Leg
	Calls []Call
}

// Leg is one piece of work.
type Leg struct {
	Trip, Name string
	Via        Via
	// Stall is a step that does not succeed until the Desk has been opened.
	Stall     Step
	Behaviour Behaviour
}

// Via is how a Leg takes part in the transaction.
type Via string

// The ways to take part.
const (
	Activities Via = "activities"
	// Held is Activities with no prepare step.
	Held Via = "held"
	HTTP Via = "http"
)

// Step is what the Desk does with a Leg.
type Step string

// The steps.
const (
	HoldStep Step = "hold"
	SellStep Step = "sell"
	FreeStep Step = "free"
)

// Behaviour is how a Leg departs from doing as it is asked.
type Behaviour string

// The behaviours.
const (
	Refuses Behaviour = "refuses"
	Resigns Behaviour = "resigns"
	// Hazard fails part-way through its sale.
	Hazard Behaviour = "hazard"
	// Lapses makes an offer that holds for a second.
	Lapses Behaviour = "lapses"
)

// Call is what the application does next with its transaction.
type Call string

// The calls.
const (
	// Pause waits for SignalResume.
	Pause Call = "pause"
	// Add, Enlist and Nest each bring one more Leg, which is named after the call. Nest puts it in an inner node.
	Add    Call = "add"
	Enlist Call = "enlist"
	Nest   Call = "nest"

	Prepare Call = "prepare"
	// PrepareBriefly waits a second for the votes, and PreparePatiently as long as they take.
	PrepareBriefly   Call = "prepare-briefly"
	PreparePatiently Call = "prepare-patiently"
	Status           Call = "status"
	Confirm          Call = "confirm"
	// ConfirmFirst confirms the first Leg alone, with terms.
	ConfirmFirst  Call = "confirm-first"
	Decide        Call = "decide"
	Cancel        Call = "cancel"
	CancelLast    Call = "cancel-last"
	Wait          Call = "wait"
	ContinueAsNew Call = "continue-as-new"
)
