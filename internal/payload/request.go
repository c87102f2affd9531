package payload

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/change"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// Request is one caller's input to a node: messages, or one action of an operator.
type Request struct {
	Messages []btpxml.Message `json:"messages,omitempty"`
	// Trusted lets a Terminator's messages do without the transaction-identifier. It is for callers
	// who could as well signal the workflow.
	Trusted bool `json:"trusted,omitempty"`

	// Enlist adds Inferiors before Messages are taken. If it is refused, they are not.
	Enlist *Enlistment `json:"enlist,omitempty"`
	// Within is how long the reply to a PREPARE_INFERIORS among Messages waits for votes, at a
	// reply-address or by StatusSignal.
	Within time.Duration `json:"within,omitempty"`
	// StatusSignal names a signal that takes the node's btp.Status to its parent workflow: once that reply
	// is ready, or else at once.
	StatusSignal string `json:"statusSignal,omitempty"`
	// Watch has that signal go to another workflow, and wait until the status holds news. It comes alone.
	Watch *change.Watch `json:"watch,omitempty"`

	// ReplyInResult lets the node put the reply to its parent's one message in Closing.Replies, in place of
	// sending it to the reply-address.
	ReplyInResult bool `json:"replyInResult,omitempty"`

	// Abandon is the reason to cancel the transaction, if it still can be.
	Abandon string           `json:"abandon,omitempty"`
	Retry   bool             `json:"retry,omitempty"`
	Resolve *Resolution      `json:"resolve,omitempty"`
	MoveTo  []btpxml.Address `json:"moveTo,omitempty"`
	Settle  *Settlement      `json:"settle,omitempty"`
	// RetryInferior narrows Retry to one Inferior, whose confirm or cancel gets a new key.
	RetryInferior string `json:"retryInferior,omitempty"`
	// Report must have passed its Check.
	Report *steps.Report `json:"report,omitempty"`
	// RestoredFrom is the time of the backup that the node comes from.
	RestoredFrom time.Time `json:"restoredFrom,omitzero"`

	// LargeRequestKey is the Key of the requests that this one stands for.
	LargeRequestKey string `json:"parcel,omitempty"`

	// By names whoever made the request. See MadeBy.
	By string `json:"by,omitempty"`
	// Trace is the caller's W3C traceparent.
	Trace string `json:"trace,omitempty"`
}

// Enlistment adds Inferiors that are made of steps, all or none. Whoever builds one has made sure that its
// sender is the Terminator, and that steps.CheckAccess passes.
type Enlistment struct {
	// Key makes the Inferiors' identifiers, by protocol.StepsID. A repeat of a Key adds nothing.
	Key       string           `json:"key"`
	Inferiors []steps.Inferior `json:"inferiors"`
}

// Resolution closes the trouble with one Inferior, or with all.
type Resolution struct {
	InferiorID string `json:"inferiorId,omitempty"`
	Note       string `json:"note"`
}

// Settlement states the outcome of a lost transaction, or of one of its Inferiors.
type Settlement struct {
	InferiorID string          `json:"inferiorId,omitempty"`
	Outcome    btpxml.Decision `json:"outcome"`
	Note       string          `json:"note"`
}

// Response answers a Request.
type Response struct {
	protocol.Response
}

// Apply gives a request to a node.
func (r Request) Apply(now time.Time, node *protocol.Node) Response {
	return Response{node.Step(now, r.Inputs()...)}
}

// Inputs returns what the request is to a node.
func (r Request) Inputs() (inputs []protocol.Input) {
	switch {
	case r.Enlist != nil:
		inputs = append(inputs, protocol.Enlistment{Key: r.Enlist.Key, Inferiors: r.Enlist.Inferiors})
	case r.Abandon != "":
		inputs = append(inputs, protocol.Abandonment{Reason: r.Abandon})
	case r.Report != nil:
		inputs = append(inputs, protocol.HoldReport(*r.Report))
	case r.Retry && r.RetryInferior != "":
		inputs = append(inputs, protocol.StepRetry{InferiorID: r.RetryInferior})
	case r.Retry:
		inputs = append(inputs, protocol.Retry{})
	case r.Resolve != nil:
		inputs = append(inputs, protocol.Resolution(*r.Resolve))
	case r.Settle != nil:
		inputs = append(inputs, protocol.Settlement(*r.Settle))
	case r.MoveTo != nil:
		inputs = append(inputs, protocol.Departure{To: r.MoveTo})
	case !r.RestoredFrom.IsZero():
		inputs = append(inputs, protocol.Rewind{BackedUp: r.RestoredFrom})
	}
	if len(r.Messages) > 0 {
		inputs = append(inputs, protocol.Messages{List: r.Messages, Trusted: r.Trusted, Within: r.Within})
	}
	return inputs
}

// MaxWriteBytes bounds one request in history. It holds a list of the most Inferiors that a node
// admits, and leaves room in a workflow task for the requests of other processes.
const MaxWriteBytes = 768 << 10

// MaxInlineBytes bounds the replies that go into history with an update. Callers query for larger ones.
const MaxInlineBytes = 128 << 10

// Trim leaves out the orders that do not fit in bytesLeft, and returns how many are left then. An order can be far
// larger than the message that it answers, and the node sends it by itself anyway.
func (r *Response) Trim(bytesLeft int) int {
	r.Replies = slices.DeleteFunc(r.Replies, func(m btpxml.Message) bool {
		if m.Kind != btpxml.Prepare && m.Kind != btpxml.Confirm && m.Kind != btpxml.ConfirmOnePhase && m.Kind != btpxml.Cancel {
			return false
		}
		bytesLeft -= protocol.Size(m)
		return bytesLeft < 0
	})
	return bytesLeft
}

// Complete adds the waiting replies that are ready, up to about bytesLeft, and returns how many are left then.
// The others are for QueryPoll.
func (r *Response) Complete(now time.Time, node *protocol.Node, bytesLeft int) int {
	waiting := r.Waiting
	r.Waiting = nil
	for _, m := range waiting {
		if bytesLeft > 0 {
			polled := node.Poll(now, m)
			bytesLeft -= protocol.Size(polled.Replies...)
			for _, send := range polled.Forward {
				bytesLeft -= protocol.Size(send.Message)
			}
			if bytesLeft > 0 {
				r.Add(polled)
				continue
			}
		}
		r.Waiting = append(r.Waiting, m)
	}
	return bytesLeft
}
