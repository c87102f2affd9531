package upgrade

import (
	"strconv"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	. "github.com/temporal-btp/btp/internal/testing/e2e/upgrade/trips" //nolint:revive // The table is in its words.
)

// tripScenario is a trip, the call in which a release leaves it waiting, and how it has to end. Recorded data
// folders hold these, so a scenario must not change.
type tripScenario struct {
	name     string
	cohesion bool
	legs     []tripLeg
	// A trip with no calls is booked at once.
	calls   []Call
	waitsIn Call
	outcome btp.Outcome
}

type tripLeg struct {
	via       Via
	stall     Step
	behaviour Behaviour
	// ends is the one outcome that the books show at the end, if any.
	ends Step
}

func bothKinds(stall, ends Step) []tripLeg {
	return []tripLeg{{via: Activities, stall: stall, ends: ends}, {via: HTTP, stall: stall, ends: ends}}
}

var tripScenarios = []tripScenario{
	{name: "at-once-holding", legs: bothKinds(HoldStep, SellStep), outcome: btp.Confirmed},
	{name: "at-once-selling", legs: bothKinds(SellStep, SellStep), outcome: btp.Confirmed},
	{
		name: "at-once-refused", outcome: btp.Cancelled,
		legs: []tripLeg{
			{via: Held, ends: FreeStep}, {via: HTTP, ends: FreeStep},
			{via: Activities, stall: HoldStep, behaviour: Refuses, ends: FreeStep},
		},
	},
	{
		name: "at-once-hazard", outcome: btp.Mixed,
		legs: []tripLeg{{via: Activities, stall: SellStep, behaviour: Hazard}, {via: HTTP, stall: SellStep, ends: SellStep}},
	},
	{
		name: "begun", legs: bothKinds("", SellStep),
		calls: []Call{Pause, Add, Enlist, Nest, Status, Confirm}, waitsIn: Pause, outcome: btp.Confirmed,
	},
	{
		name: "added", legs: []tripLeg{{via: Held, ends: SellStep}},
		calls: []Call{Add, Enlist, Nest, Status, Pause, Confirm}, waitsIn: Pause, outcome: btp.Confirmed,
	},
	{
		name: "preparing", legs: bothKinds(HoldStep, SellStep),
		calls: []Call{Prepare, Confirm}, waitsIn: Prepare, outcome: btp.Confirmed,
	},
	{
		name: "preparing-within", legs: bothKinds(HoldStep, SellStep),
		calls: []Call{PreparePatiently, Confirm}, waitsIn: PreparePatiently, outcome: btp.Confirmed,
	},
	{
		name: "choosing", cohesion: true,
		legs: []tripLeg{
			{via: Activities, ends: SellStep}, {via: HTTP, stall: HoldStep, ends: FreeStep}, {via: Activities, behaviour: Resigns},
			{via: Activities, behaviour: Refuses, ends: FreeStep}, {via: HTTP, behaviour: Lapses, ends: FreeStep},
		},
		calls: []Call{PrepareBriefly, Pause, ConfirmFirst}, waitsIn: Pause, outcome: btp.Confirmed,
	},
	{
		name: "dropping", cohesion: true,
		legs:  []tripLeg{{via: HTTP, ends: SellStep}, {via: Activities, stall: FreeStep, ends: FreeStep}},
		calls: []Call{Prepare, CancelLast, Pause, Confirm}, outcome: btp.Confirmed,
	},
	{
		name: "confirming", legs: bothKinds(SellStep, SellStep),
		calls: []Call{Confirm}, waitsIn: Confirm, outcome: btp.Confirmed,
	},
	{
		name: "deciding", legs: bothKinds(HoldStep, SellStep),
		calls: []Call{Decide, Wait}, waitsIn: Decide, outcome: btp.Confirmed,
	},
	{
		name: "waiting", legs: bothKinds(SellStep, SellStep),
		calls: []Call{Decide, Wait}, waitsIn: Wait, outcome: btp.Confirmed,
	},
	{
		name: "cancelling", legs: bothKinds(FreeStep, FreeStep),
		calls: []Call{Prepare, Cancel}, waitsIn: Cancel, outcome: btp.Cancelled,
	},
	{
		name: "continued", legs: bothKinds("", SellStep),
		calls: []Call{Add, Prepare, ContinueAsNew, Pause, Status, Confirm}, waitsIn: Pause, outcome: btp.Confirmed,
	},
	{
		name: "confirmed", legs: bothKinds("", SellStep),
		calls: []Call{Confirm, Pause, Status, Confirm}, waitsIn: Pause, outcome: btp.Confirmed,
	},
	{
		name: "mixed", legs: []tripLeg{{via: HTTP, behaviour: Hazard}, {via: Activities, ends: SellStep}},
		calls: []Call{Decide, Pause, Wait}, waitsIn: Pause, outcome: btp.Mixed,
	},
}

// resetTrip is reset to each of its tasks in turn.
var resetTrip = tripScenario{
	legs:  []tripLeg{{via: Activities}},
	calls: []Call{Add, Enlist, Prepare, Pause, Confirm}, waitsIn: Pause, outcome: btp.Confirmed,
}

func (sc tripScenario) trip() Trip {
	trip := Trip{ID: sc.name, Type: btpxml.Atom, Calls: sc.calls}
	if sc.cohesion {
		trip.Type = btpxml.Cohesion
	}
	for at, leg := range sc.legs {
		trip.Legs = append(trip.Legs, Leg{Trip: sc.name, Name: strconv.Itoa(at), Via: leg.via, Stall: leg.stall, Behaviour: leg.behaviour})
	}
	return trip
}
