package protocol_test

import (
	"strconv"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// lostRig is a lost node, with the identifiers that its peers still hold.
type lostRig struct {
	*protocol.Node
	t                         *testing.T
	transactionID, inferiorID string
}

func newLostRig(t *testing.T) lostRig {
	was := protocol.Begin(start, ownKey.TransactionID("seed", start), beginUnder("above"), home)
	return lostRig{protocol.LostNode(start, was.ID, protocol.Lost), t, was.TransactionID, was.Up.ID}
}

// hears returns the kind of the one answer to a message, with its state or fault.
func (r lostRig) hears(m btpxml.Message) string {
	r.t.Helper()
	response := r.Receive(start, m)
	response.Add(r.Poll(start, response.Waiting...))
	kit.Equal(r.t, "answers to "+m.String(), len(response.Replies), 1)
	answer := response.Replies[0]
	_, err := btpxml.Marshal(answer)
	kit.Must(r.t, err)
	return string(answer.Kind) + "/" + string(answer.State) + string(answer.FaultType)
}

func (r lostRig) from(inferior string, kind btpxml.Kind) btpxml.Message {
	return btpxml.Message{Kind: kind, SuperiorID: r.ID, InferiorID: inferior}
}

func TestALostNodeTellsNobodyAnOutcomeUntilOneIsStated(t *testing.T) {
	r := newLostRig(t)
	exchanges := []struct {
		m             btpxml.Message
		before, after string
	}{
		{r.from("a", btpxml.Prepared), "superior-state/inaccessible", "confirm/"},
		{r.from("dropped", btpxml.Prepared), "superior-state/inaccessible", "cancel/"},
		{r.from("new", btpxml.Enrol), "fault/communication-failure", "fault/wrong-state"},
		{btpxml.Message{Kind: btpxml.Confirm, InferiorID: r.inferiorID}, "inferior-state/inaccessible", "inferior-state/unknown"},
		{btpxml.Message{Kind: btpxml.RequestStatus, TargetID: r.inferiorID}, "status/inaccessible", "status/confirmed"},
		{btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: r.transactionID}, "fault/communication-failure", "fault/wrong-state"},
		{
			btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: r.transactionID, Inferiors: []btpxml.Item{{ID: "a"}}},
			"fault/communication-failure", "transaction-confirmed/",
		},
		// The CONTEXT gives no more rights than it did.
		{btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: r.ID}, "fault/unknown-transaction", "fault/unknown-transaction"},
		{btpxml.Message{Kind: btpxml.Confirm, InferiorID: r.ID}, "inferior-state/unknown", "inferior-state/unknown"},
	}
	r.Abandon(start, "its workflow was cancelled")
	kit.Contains(t, r.Resolve(start, "", "seen").Error(), "resolve it with that outcome")
	kit.Contains(t, r.MoveTo(start, home.Addresses).Error(), "nothing to export or move")
	for _, e := range exchanges {
		kit.Equal(t, e.m.String(), r.hears(e.m), e.before)
	}
	kit.Contains(t, r.Attention(), "lost its record")
	kit.Equal(t, "finished", r.Finished(), false)

	kit.Must(t, r.Settle(start, "dropped", btpxml.DecisionCancel, "not chosen"))
	for range 2 {
		kit.Must(t, r.Settle(start, "", btpxml.DecisionConfirm, "the payment went through"))
	}
	kit.Contains(t, r.Settle(start, "", btpxml.DecisionCancel, "second thoughts").Error(), "stated already")
	for _, e := range exchanges {
		kit.Equal(t, e.m.String(), r.hears(e.m), e.after)
	}
	kit.Equal(t, "attention", r.Attention(), "")
	kit.Equal(t, "finished", r.Finished(), true)
}

func TestAnInferiorThatContradictsAStatedOutcomeMakesItMixed(t *testing.T) {
	for _, reportsFirst := range []bool{true, false} {
		r := newLostRig(t)
		if reportsFirst {
			r.hears(r.from("a", btpxml.Cancelled))
		}
		kit.Must(t, r.Settle(start, "", btpxml.DecisionConfirm, "the payment went through"))
		kit.Equal(t, "mixed on settling", r.Mixed(), reportsFirst)
		kit.Equal(t, "the answer", r.hears(r.from("a", btpxml.Cancelled)), "contradiction/")
		kit.Contains(t, r.Attention(), "unresolved")
		kit.Must(t, r.Resolve(start, "", "refunded"))
		kit.Equal(t, "attention", r.Attention(), "")
	}
}

func TestALostNodeStaysSmall(t *testing.T) {
	r := newLostRig(t)
	for at := range 1000 {
		r.hears(r.from(strconv.Itoa(at), btpxml.Prepared))
	}
	kit.Equal(t, "askers", len(r.Loss.Askers), 100)
	kit.Must(t, r.Settle(start, "999", btpxml.DecisionCancel, "not chosen"))
	kit.Equal(t, "one that was not listed", r.hears(r.from("999", btpxml.Prepared)), "cancel/")
}
