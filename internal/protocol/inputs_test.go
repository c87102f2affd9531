package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// These are the tests' short ways to call Step.

func (n *Node) Tick(now time.Time) { n.Step(now, Tick{}) }

func (n *Node) Receive(now time.Time, messages ...btpxml.Message) Response {
	return n.Step(now, Received(messages...))
}

func (n *Node) Command(now time.Time, m btpxml.Message) Response { return n.Step(now, Commanded(m)) }

func (n *Node) Delivered(now time.Time, receipts ...Receipt) { n.Step(now, Receipts(receipts)) }

func (n *Node) Called(now time.Time, results ...steps.Result) { n.Step(now, Results(results)) }

func (n *Node) Abandon(now time.Time, reason string) { n.Step(now, Abandonment{Reason: reason}) }

func (n *Node) Enlist(now time.Time, key string, inferiors []steps.Inferior) error {
	return n.Step(now, Enlistment{Key: key, Inferiors: inferiors}).Err()
}

func (n *Node) Resolve(now time.Time, inferiorID, note string) error {
	return n.Step(now, Resolution{InferiorID: inferiorID, Note: note}).Err()
}

func (n *Node) Settle(now time.Time, inferiorID string, outcome btpxml.Decision, note string) error {
	return n.Step(now, Settlement{InferiorID: inferiorID, Outcome: outcome, Note: note}).Err()
}

func (n *Node) MoveTo(now time.Time, to []btpxml.Address) error {
	return n.Step(now, Departure{To: to}).Err()
}
