package trips

import (
	"errors"
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/workflows"
)

const (
	// TaskQueue is where the workflows and their transactions run.
	TaskQueue = "trips"
	// SignalResume ends a Pause.
	SignalResume = "resume"
	// QueryCall returns the latest Call that a workflow has started.
	QueryCall = "call"

	// deskURL is never dialled: the Desk is the worker's PeerProxy, so that no recorded URL has its port.
	deskURL     = "http://127.0.0.1/"
	stepTimeout = 3 * time.Minute
)

// Register adds the workflows to a worker or a replayer.
func Register(r interface{ RegisterWorkflow(workflow any) }) {
	r.RegisterWorkflow(Book)
	r.RegisterWorkflow(BookAtOnce)
	r.RegisterWorkflow(MakeCalls)
}

// BookAtOnce runs a trip's Legs as an atom whose request to confirm goes with its start.
func BookAtOnce(ctx workflow.Context, trip Trip) (btp.Outcome, error) {
	ctx = workflow.WithStartToCloseTimeout(ctx, stepTimeout)
	return believe(Confirm, workflows.Atom(ctx, trip.beginOptions(), nil))
}

// Book begins a trip's transaction, and makes its calls. It returns what it then believes.
func Book(ctx workflow.Context, trip Trip) (btp.Outcome, error) {
	tx, err := workflows.Begin(workflow.WithStartToCloseTimeout(ctx, stepTimeout), trip.Type, trip.beginOptions())
	if err != nil {
		return "", err
	}
	return MakeCalls(ctx, Booking{Trip: trip, Tx: tx})
}

// Booking is a trip whose transaction has begun.
type Booking struct {
	Trip Trip
	Tx   *workflows.Transaction
	// Inferiors holds the identifiers that the latest request to prepare returned.
	Inferiors []string
}

// MakeCalls makes a trip's calls, in the run that began its transaction or in a later one.
func MakeCalls(ctx workflow.Context, b Booking) (btp.Outcome, error) {
	ctx = workflow.WithStartToCloseTimeout(ctx, stepTimeout)
	var call Call
	err := workflow.SetQueryHandler(ctx, QueryCall, func() (Call, error) { return call, nil })
	for err == nil && len(b.Trip.Calls) > 0 {
		call, b.Trip.Calls = b.Trip.Calls[0], b.Trip.Calls[1:]
		if call == ContinueAsNew {
			return "", workflow.NewContinueAsNewError(ctx, MakeCalls, b)
		}
		err = b.make(ctx, call)
	}
	return believe(call, err)
}

func (b *Booking) make(ctx workflow.Context, call Call) (err error) {
	more := Leg{Trip: b.Trip.ID, Name: string(call), Via: Activities}
	switch call {
	case Pause:
		workflow.GetSignalChannel(ctx, SignalResume).Receive(ctx, nil)
	case Add:
		_, err = b.Tx.Add(ctx, more.participant())
	case Enlist:
		inferior := workflows.Inferior{Name: more.Name, Prepare: desk.HoldWork, Confirm: desk.SellWork, Cancel: desk.FreeWork}
		_, err = workflows.Enlist(b.Tx.Bind(ctx), inferior, more)
	case Nest:
		_, err = workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{
			Under: new(b.Tx.Context(ctx)), Participants: []workflows.Participant{more.participant()}, Detached: true,
		})
	case Prepare:
		err = b.note(b.Tx.Prepare(ctx, btp.All()))
	case PrepareBriefly:
		err = b.note(b.Tx.PrepareWithin(ctx, btp.All(), time.Second))
	case PreparePatiently:
		err = b.note(b.Tx.PrepareWithin(ctx, btp.All(), Forever))
	case Status:
		_, err = b.Tx.Status(ctx)
	case Confirm:
		err = b.Tx.Confirm(ctx, btp.All())
	case ConfirmFirst:
		err = b.Tx.Confirm(ctx, btp.Only().WithTerms(b.Inferiors[0], "window"))
	case Decide:
		err = b.Tx.Decide(ctx, btp.All())
	case Cancel:
		err = b.Tx.Cancel(ctx)
	case CancelLast:
		err = b.Tx.CancelInferiors(ctx, btp.Only(b.Inferiors[len(b.Inferiors)-1]))
	case Wait:
		err = b.Tx.Wait(ctx)
	default:
		err = errors.New("there is no call " + string(call))
	}
	return err
}

func (b *Booking) note(statuses []btp.InferiorStatus, err error) error {
	b.Inferiors = nil
	for _, status := range statuses {
		b.Inferiors = append(b.Inferiors, status.ID)
	}
	return err
}

func (t Trip) beginOptions() workflows.BeginOptions {
	o := workflows.BeginOptions{Name: t.ID, TimeLimit: Forever, Detached: slices.Contains(t.Calls, ContinueAsNew)}
	for _, leg := range t.Legs {
		o.Participants = append(o.Participants, leg.participant())
	}
	return o
}

// desk only names the activities.
var desk *Desk

func (l Leg) participant() (p workflows.Participant) {
	switch l.Via {
	case HTTP:
		at := func(step Step) workflows.HTTPRequest {
			return workflows.HTTPRequest{URL: deskURL + string(step) + "?" + l.query()}
		}
		p = workflows.HTTPSteps(l.Name, l, workflows.HTTPRequests{Prepare: at(HoldStep), Confirm: at(SellStep), Cancel: at(FreeStep)})
	case Held:
		p = workflows.NamedSteps(l.Name, l, "", "Sell", "Free")
	default:
		p = workflows.ActivitySteps(l.Name, l, desk.Hold, desk.Sell, desk.Free)
	}
	if l.Behaviour == Lapses {
		return p.HoldFor(time.Second)
	}
	return p
}

// believe returns the outcome that an application takes a call's result to mean. Any other error is returned.
func believe(call Call, err error) (btp.Outcome, error) {
	_, mixed := errors.AsType[*btp.MixedError](err)
	switch {
	case mixed:
		return btp.Mixed, nil
	case errors.Is(err, btp.ErrCancelled), err == nil && call == Cancel:
		return btp.Cancelled, nil
	case err == nil:
		return btp.Confirmed, nil
	default:
		return "", err
	}
}
