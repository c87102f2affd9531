package upgrade

import (
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	. "github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders" //nolint:revive // The table is in its words.
)

// scenario is an order, the state in which the release leaves it, and how it has to end.
type scenario struct {
	name string
	// workflow is the type of workflow that places the order. Without one, it goes through package client.
	workflow string
	cohesion bool
	deferred bool
	items    []item
	calls    []Call

	// state is that of the transaction while the order waits.
	state btpxml.State
	// resume is how the test lets a workflow go on. The default is SignalResume.
	resume  resumption
	outcome btp.Outcome
}

type item struct {
	via       Via
	stall     Step
	behaviour Behaviour
	// row is the state of its row at a service while the order waits, if it has one.
	row btpxml.State
	// ends is the one outcome that the books show at the end, if any.
	ends Step
}

type resumption int

const (
	bySignal resumption = iota
	byCancellingTheWorkflow
	bySignallingTheNode
)

const (
	active     = btpxml.StateActive
	preparing  = btpxml.StatePreparing
	prepared   = btpxml.StatePrepared
	confirming = btpxml.StateConfirming
	confirmed  = btpxml.StateConfirmed
	cancelling = btpxml.StateCancelling
	cancelled  = btpxml.StateCancelled
)

// oneOfEach returns an item for each way in which work can join a workflow's transaction.
func oneOfEach(stall, ends Step) []item {
	return []item{
		{via: Activities, stall: stall, ends: ends},
		{via: Workflow, stall: stall, ends: ends},
		{via: InnerNode, stall: stall, ends: ends},
		{via: Join, ends: ends},
	}
}

var workflowScenarios = []scenario{
	{
		name: "begun", workflow: "Place", calls: []Call{Pause, AddLate, Confirm},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "enlisted", workflow: "Place", items: oneOfEach("", ConfirmStep), calls: []Call{Pause, Prepare, Confirm},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "preparing", workflow: "Place", items: oneOfEach(PrepareStep, ConfirmStep), calls: []Call{Prepare, Confirm},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "prepared", workflow: "Place", cohesion: true, calls: []Call{Prepare, Pause, CancelLast, ConfirmFirst},
		items: []item{
			{via: Activities, ends: ConfirmStep}, {via: InnerNode, ends: CancelStep}, {via: Activities, behaviour: Resigns},
			{via: Activities, behaviour: Refuses, ends: CancelStep}, {via: Activities, behaviour: Expires, ends: CancelStep},
			{via: Workflow, ends: CancelStep},
		},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "dropping", workflow: "Place", cohesion: true, calls: []Call{Prepare, CancelLast, Pause, Confirm},
		items: []item{{via: Enrol, row: prepared, ends: ConfirmStep}, {via: Activities, stall: CancelStep, ends: CancelStep}},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "confirming", workflow: "Place", items: oneOfEach(ConfirmStep, ConfirmStep), calls: []Call{Confirm},
		state: confirming, outcome: btp.Confirmed,
	},
	{
		name: "one-phase", workflow: "Place", calls: []Call{Confirm},
		items: []item{{via: Activities, stall: PrepareStep, ends: ConfirmStep}},
		state: confirming, outcome: btp.Confirmed,
	},
	{
		name: "deciding", workflow: "Place", calls: []Call{Decide, Wait},
		items: []item{{via: Activities, stall: PrepareStep, ends: ConfirmStep}, {via: Join, row: prepared, ends: ConfirmStep}},
		state: preparing, outcome: btp.Confirmed,
	},
	{
		name: "decided", workflow: "Place", calls: []Call{Decide, AddLate, Wait},
		items: []item{{via: Join, stall: ConfirmStep, row: confirming, ends: ConfirmStep}, {via: Activities, ends: ConfirmStep}},
		state: confirming, outcome: btp.Confirmed,
	},
	{
		name: "confirmed", workflow: "Place", calls: []Call{Confirm, Pause, Confirm},
		items: []item{{via: Join, row: confirmed, ends: ConfirmStep}, {via: Activities, ends: ConfirmStep}},
		state: confirmed, outcome: btp.Confirmed,
	},
	{
		name: "cancelling", workflow: "Place", items: oneOfEach(CancelStep, CancelStep), calls: []Call{Prepare, Cancel},
		state: cancelling, outcome: btp.Cancelled,
	},
	{
		name: "waiting", workflow: "Place", calls: []Call{Wait},
		items: []item{{via: Activities, ends: ConfirmStep}, {via: Enrol, row: active, ends: ConfirmStep}},
		state: active, resume: bySignallingTheNode, outcome: btp.Confirmed,
	},
	{
		name: "abandoned", workflow: "Place", calls: []Call{Prepare, Pause},
		items: []item{{via: Activities, ends: CancelStep}, {via: Join, row: prepared, ends: CancelStep}},
		state: active, resume: byCancellingTheWorkflow, outcome: btp.Cancelled,
	},
	{
		name: "continued", workflow: "Place", calls: []Call{ContinueAsNew, Pause, Decide, ContinueAsNew, Wait},
		items: []item{{via: Activities, ends: ConfirmStep}, {via: Join, row: prepared, ends: ConfirmStep}},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "hazard", workflow: "Place", calls: []Call{Prepare, Pause, Confirm},
		items: []item{{via: Activities, behaviour: Hazard}, {via: Join, row: prepared, ends: ConfirmStep}},
		state: active, outcome: btp.Mixed,
	},
	{
		name: "atom", workflow: "PlaceAtom", calls: []Call{Pause},
		items: []item{{via: Activities, ends: ConfirmStep}, {via: Join, row: prepared, ends: ConfirmStep}},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "atom-refused", workflow: "PlaceAtom",
		items: []item{{via: Activities, stall: PrepareStep, behaviour: Refuses, ends: CancelStep}, {via: Join, row: prepared, ends: CancelStep}},
		state: preparing, outcome: btp.Cancelled,
	},
	{
		name: "atom-failed", workflow: "PlaceAtom", calls: []Call{Fail},
		items: []item{{via: Activities, ends: CancelStep}, {via: Join, stall: CancelStep, row: cancelling, ends: CancelStep}},
		state: cancelling, outcome: btp.Cancelled,
	},
}

var clientScenarios = []scenario{
	{
		name: "client-active", calls: []Call{Pause, Confirm},
		items: []item{{via: Enrol, row: active, ends: ConfirmStep}, {via: Join, row: prepared, ends: ConfirmStep}, {via: InnerNode, ends: ConfirmStep}},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "client-prepared", cohesion: true, calls: []Call{Prepare, Pause, ConfirmFirst},
		items: []item{
			{via: Enrol, row: prepared, ends: ConfirmStep}, {via: Join, row: prepared, ends: CancelStep}, {via: InnerNode, ends: CancelStep},
			{via: Enrol, behaviour: Resigns, row: btpxml.StateResigned}, {via: Enrol, behaviour: Refuses, row: cancelled, ends: CancelStep},
			{via: Enrol, behaviour: Expires, row: cancelled, ends: CancelStep},
		},
		state: active, outcome: btp.Confirmed,
	},
	{
		name: "client-confirming", calls: []Call{Confirm},
		items: []item{
			{via: Join, stall: ConfirmStep, row: confirming, ends: ConfirmStep}, {via: Join, row: confirmed, ends: ConfirmStep},
			{via: InnerNode, stall: ConfirmStep, ends: ConfirmStep},
		},
		state: confirming, outcome: btp.Confirmed,
	},
	{
		name: "client-cancelling", calls: []Call{Cancel},
		items: []item{{via: Join, stall: CancelStep, row: cancelling, ends: CancelStep}, {via: Enrol, row: cancelled, ends: CancelStep}},
		state: cancelling, outcome: btp.Cancelled,
	},
	{
		name: "client-confirmed", calls: []Call{Confirm},
		items: []item{{via: Join, row: confirmed, ends: ConfirmStep}, {via: Enrol, row: confirmed, ends: ConfirmStep}},
		state: confirmed, outcome: btp.Confirmed,
	},
	{
		name: "client-cancelled", calls: []Call{Cancel},
		items: []item{{via: Join, row: cancelled, ends: CancelStep}},
		state: cancelled, outcome: btp.Cancelled,
	},
	{
		name: "client-mixed", calls: []Call{Confirm},
		items: []item{{via: Join, behaviour: Hazard, row: btpxml.StateHazard}, {via: Join, row: confirmed, ends: ConfirmStep}},
		state: btpxml.StateHazard, outcome: btp.Mixed,
	},
	{
		// The handle that began it is gone, so it can only be cancelled.
		name: "deferred-active", deferred: true, calls: []Call{Pause, Cancel},
		items: []item{{via: Join, row: prepared, ends: CancelStep}},
		state: active, outcome: btp.Cancelled,
	},
	{
		name: "deferred-confirming", deferred: true, calls: []Call{Confirm},
		items: []item{{via: Join, stall: ConfirmStep, row: confirming, ends: ConfirmStep}, {via: Join, row: confirmed, ends: ConfirmStep}},
		state: confirming, outcome: btp.Confirmed,
	},
}

// killedInPrepare holds its service's SQLite database locked until the process ends, so no replica can start beside it.
var killedInPrepare = scenario{
	name: "client-preparing", calls: []Call{Confirm},
	items: []item{{via: Join, row: prepared, ends: ConfirmStep}, {via: SlowEnrol, stall: PrepareStep, row: preparing, ends: ConfirmStep}},
	state: preparing, outcome: btp.Confirmed,
}

// named returns the scenarios that have some names.
func named(names ...string) []scenario {
	return slices.DeleteFunc(slices.Concat(workflowScenarios, clientScenarios), func(sc scenario) bool { return !slices.Contains(names, sc.name) })
}
