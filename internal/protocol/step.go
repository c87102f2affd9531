package protocol

import (
	"errors"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// Step gives the node inputs, in order, and is the only way to do so. If an input is refused, the Response says
// why, and those after it are not taken. Outbox and Calls then give what the node owes, and Wake when it next
// needs a Tick.
//
// The time limit comes before an input, so that a timer which fires late changes nothing.
func (n *Node) Step(now time.Time, inputs ...Input) Response {
	var response Response
	for _, input := range inputs {
		if !precedesTimeLimit(input) {
			n.applyTimeLimit(now)
		}
		if err := input.giveTo(n, now, &response); err != nil {
			return Response{Refusal: err.Error()}
		}
	}
	return response
}

// precedesTimeLimit marks the inputs that tell a node of its own past, which may keep it from cancelling, and
// the one that cancels for a reason of its own.
func precedesTimeLimit(input Input) bool {
	switch input.(type) {
	case Rewind, NewRun, EndedEarly, Abandonment:
		return true
	default:
		return false
	}
}

// Err returns the Refusal as an error, or nil.
func (r Response) Err() error {
	if r.Refusal == "" {
		return nil
	}
	return errors.New(r.Refusal)
}

// Input is one thing that can happen to a node.
type Input interface {
	giveTo(n *Node, now time.Time, response *Response) error
}

// Tick is the passing of time.
type Tick struct{}

func (Tick) giveTo(n *Node, now time.Time, _ *Response) error {
	n.tick(now)
	return nil
}

// Messages are BTP messages. Each sender's rights follow from the identifier that it gives.
type Messages struct {
	List []btpxml.Message
	// Trusted lets a Terminator's messages do without the transaction-identifier.
	Trusted bool
	// Within is how long the reply to a PREPARE_INFERIORS waits for votes, if it goes to a reply-address.
	Within time.Duration
}

// Received returns the input for messages from anybody.
func Received(messages ...btpxml.Message) Messages { return Messages{List: messages} }

// Commanded returns the input for a request from a Terminator that needs no transaction-identifier.
func Commanded(m btpxml.Message) Messages { return Messages{List: one(m), Trusted: true} }

func (m Messages) giveTo(n *Node, now time.Time, response *Response) error {
	response.Add(n.takeMessages(now, m))
	return nil
}

// RefusedRequest is a trusted sender's request that could not be taken. Its Fault goes to its reply-address,
// if it has one.
type RefusedRequest struct{ Request, Fault btpxml.Message }

func (r RefusedRequest) giveTo(n *Node, now time.Time, _ *Response) error {
	n.sendFault(now, r.Request, r.Fault, &Response{})
	return nil
}

// Receipts answer messages from Outbox, in any order and any number of times.
type Receipts []Receipt

func (r Receipts) giveTo(n *Node, now time.Time, _ *Response) error {
	n.takeReceipts(now, r)
	return nil
}

// Enlistment adds Inferiors that are made of steps, all or none. They must have passed steps.Check. A repeat
// of a Key changes nothing.
type Enlistment struct {
	Key       string
	Inferiors []steps.Inferior
}

func (e Enlistment) giveTo(n *Node, now time.Time, _ *Response) error {
	return n.enlist(now, e.Key, e.Inferiors)
}

// RefusedEnlistment is a list of Inferiors that was refused, and whose sender gets no answer to tell it so.
type RefusedEnlistment []steps.Inferior

func (e RefusedEnlistment) giveTo(n *Node, _ time.Time, _ *Response) error {
	n.noteMissing(e)
	return nil
}

// Results answer Calls, in any order. That of an HTTP call may come any number of times, or never.
type Results []steps.Result

func (r Results) giveTo(n *Node, now time.Time, _ *Response) error {
	n.takeResults(now, r)
	return nil
}

// MayHaveRun holds calls that may have been sent once more than their Results will tell.
type MayHaveRun []steps.Call

func (calls MayHaveRun) giveTo(n *Node, now time.Time, _ *Response) error {
	n.noteMayHaveRun(now, calls)
	return nil
}

// NewRun says that a new run of the workflow has begun, which never hears of the activities of the run before.
type NewRun struct{}

func (NewRun) giveTo(n *Node, now time.Time, _ *Response) error {
	n.forgetActivities(now)
	return nil
}

// EndedEarly says that the node's workflow was terminated, or has failed.
type EndedEarly struct{}

func (EndedEarly) giveTo(n *Node, _ time.Time, _ *Response) error {
	n.distrustOpenPrepares()
	return nil
}

// Abandonment cancels the transaction if it still can be, even while votes are out.
type Abandonment struct{ Reason string }

func (a Abandonment) giveTo(n *Node, now time.Time, _ *Response) error {
	n.abandon(now, a.Reason)
	return nil
}

// Retry makes every message and call that is owed due now.
type Retry struct{}

func (Retry) giveTo(n *Node, now time.Time, _ *Response) error {
	n.retry(now)
	return nil
}

// Resolution closes the trouble with one Inferior or, given no identifier, all that there is.
type Resolution struct{ InferiorID, Note string }

func (r Resolution) giveTo(n *Node, now time.Time, _ *Response) error {
	return n.resolve(now, r.InferiorID, r.Note)
}

// Settlement states the outcome of a lost transaction, or of one of its Inferiors.
type Settlement struct {
	InferiorID string
	Outcome    btpxml.Decision
	Note       string
}

func (s Settlement) giveTo(n *Node, now time.Time, _ *Response) error {
	return n.settle(now, s.InferiorID, s.Outcome, s.Note)
}

// Departure freezes the node, for Export to these addresses.
type Departure struct{ To []btpxml.Address }

func (d Departure) giveTo(n *Node, now time.Time, _ *Response) error { return n.moveTo(now, d.To) }
