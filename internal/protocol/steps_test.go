package protocol_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// stepsNode is an atom with one HTTP step, and a time limit of an hour.
type stepsNode struct {
	*protocol.Node
	t   *testing.T
	now time.Time
}

func newStepsNode(t *testing.T, request btpxml.Message) *stepsNode {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	home := protocol.Home{Addresses: []btpxml.Address{btpxml.HTTPAddress("http://here")}, TimeLimit: time.Hour}
	n := &stepsNode{protocol.Begin(now, identifier.TransactionID("t"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, home), t, now}
	hold := &steps.Request{URL: "http://hotel/{id}"}
	kit.Must(t, n.Enlist(now, "key", []steps.Inferior{{
		Name: "hotel", HoldFor: steps.Duration(time.Minute),
		HTTP: &steps.HTTP{Prepare: &steps.Request{URL: "http://hotel"}, Confirm: hold, Cancel: hold},
	}}))
	n.Command(now, request)
	return n
}

// call moves the clock to the next call of a kind, and returns it.
func (n *stepsNode) call(kind protocol.CallKind, step steps.Step) steps.Call {
	n.t.Helper()
	n.now = n.NextCall(kind)
	calls := n.Calls(n.now, kind, func(steps.Call) bool { return true })
	kit.Equal(n.t, "calls", len(calls), 1)
	kit.Equal(n.t, "the step", calls[0].Step, step)
	return calls[0]
}

func (n *stepsNode) ends(call steps.Call, verdict steps.Verdict) {
	result := call.Result(verdict, string(verdict))
	result.Offer = json.RawMessage(`{"id":"1"}`)
	n.Called(n.now, result)
}

var confirmAll = btpxml.Message{Kind: btpxml.ConfirmTransaction}

func TestARefusalCountsOnlyOnceNoOtherAttemptIsOpen(t *testing.T) {
	n := newStepsNode(t, confirmAll)
	slow := n.call(protocol.RecordedCall, steps.Prepare)
	n.ends(n.call(protocol.RecordedCall, steps.Prepare), steps.Refused)
	kit.Equal(t, "the decision", n.Decision, "")
	n.ends(slow, steps.Refused)
	kit.Equal(t, "the reason", n.Reason, "hotel refused: refused")
	kit.Equal(t, "finished", n.Finished(), true)
}

// The run that was terminated may have sent the prepare in two tasks, and only one copy's refusal reaches the next run.
func TestARefusalFromBeforeATerminationProvesNothing(t *testing.T) {
	n := newStepsNode(t, confirmAll)
	call := n.call(protocol.RecordedCall, steps.Prepare)
	n.Step(n.now, protocol.EndedEarly{}, protocol.Abandonment{Reason: "the workflow was terminated"})
	n.ends(call, steps.Refused)
	n.ends(n.call(protocol.HTTPCall, steps.Prepare), steps.Done)
	n.call(protocol.HTTPCall, steps.Cancel)
}

func TestAnOperatorIsOfferedTheAnswerOfAFinalOnlyOnceItNeedsAttention(t *testing.T) {
	n := newStepsNode(t, btpxml.Message{Kind: btpxml.PrepareInferiors})
	ticket := steps.Inferior{Name: "ticket", HTTP: &steps.HTTP{Final: &steps.Request{URL: "http://rail"}}}
	kit.Must(t, n.Enlist(n.now, "ticket", []steps.Inferior{ticket}))
	n.ends(n.call(protocol.RecordedCall, steps.Prepare), steps.Done)
	n.Command(n.now, confirmAll)
	n.call(protocol.RecordedCall, steps.Prepare)
	kit.Equal(t, "while it is under way", n.View().Allowed.Settle, false)
	n.Tick(n.now.Add(protocol.DefaultAttentionAfter))
	view := n.View()
	kit.Equal(t, "once it is overdue", view.Allowed.Settle, true)
	kit.Equal(t, "the need", view.Need.Code+" "+view.Need.InferiorName, protocol.NeedFinalUnanswered+" ticket")
}

func TestTheTimeLimitEndsASoleStepThatNeverRuns(t *testing.T) {
	n := newStepsNode(t, confirmAll)
	n.ends(n.call(protocol.RecordedCall, steps.Prepare), steps.NotRun)
	n.Tick(n.now.Add(time.Hour))
	kit.Equal(t, "the state", n.State(), btpxml.StateCancelled)
	kit.Equal(t, "finished", n.Finished(), true)
}

func TestALapsedOfferKeepsTheNodeOpenUntilItIsCancelledOrGivenUp(t *testing.T) {
	n := newStepsNode(t, btpxml.Message{Kind: btpxml.PrepareInferiors})
	n.ends(n.call(protocol.RecordedCall, steps.Prepare), steps.Done)
	hold, _, _ := n.Inferiors[0].Qualifiers().InferiorTimeout()
	kit.Equal(t, "the inferior-timeout", hold, time.Minute)

	// No timer has fired, and still the offer does not count.
	n.Command(n.now.Add(time.Minute), confirmAll)
	kit.Equal(t, "the reason", n.Reason, "hotel withdrew: the offer expired")
	for range 5 {
		n.ends(n.call(protocol.HTTPCall, steps.Cancel), steps.Failed)
	}
	kit.Equal(t, "finished", n.Finished(), false)
	kit.Contains(t, n.Attention(), "keeps failing")
	kit.Must(t, n.Resolve(n.now, n.Inferiors[0].ID, "freed by telephone"))
	kit.Equal(t, "finished", n.Finished(), true)
}

func TestAReplyAddressGetsTheVotesThatCameInTime(t *testing.T) {
	request := btpxml.Message{Kind: btpxml.PrepareInferiors, ReplyAddress: new(btpxml.HTTPAddress("http://app"))}
	n := newStepsNode(t, request)
	n.Step(n.now, protocol.Messages{List: []btpxml.Message{request}, Trusted: true, Within: time.Second})
	n.call(protocol.RecordedCall, steps.Prepare)
	kit.Equal(t, "the wait", n.Wake().Sub(n.now), time.Second)
	n.now = n.Wake()
	n.Tick(n.now)
	sends := n.Outbox(n.now, func(protocol.Send) bool { return true })
	kit.Equal(t, "messages", len(sends), 1)
	kit.Equal(t, "the status", sends[0].Message.Statuses[0].State, btpxml.StatePreparing)
}

func TestAStepRefusesQualifiersThatItCannotHonour(t *testing.T) {
	n := newStepsNode(t, btpxml.Message{Kind: btpxml.PrepareInferiors})
	for fault, q := range map[btpxml.FaultType]btpxml.Qualifier{
		btpxml.FaultUnsupportedQualifier: btpxml.NewQualifier("urn:x", "seat", "12A").Required(),
		btpxml.FaultGeneral:              btpxml.NewQualifier(btpxml.ExtensionNamespace, "terms", "not JSON"),
	} {
		request := confirmAll
		request.Inferiors = []btpxml.Item{{ID: n.Inferiors[0].ID, Qualifiers: btpxml.Qualifiers{q}}}
		kit.Equal(t, "the fault", n.Command(n.now, request).Replies[0].FaultType, fault)
	}
}

func TestAnImportCannotBringSteps(t *testing.T) {
	n := newStepsNode(t, confirmAll)
	home := protocol.Home{Addresses: n.Addresses}
	doc, err := protocol.Begin(n.now, n.TransactionID, btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, home).Export(n.now)
	kit.Must(t, err)
	doc.Detail = strings.Replace(doc.Detail, "{", `{"descriptions":[{"activities":{"confirm":"Refund"}}],`, 1)
	_, err = protocol.Import(n.now, doc, "", home)
	kit.Contains(t, fmt.Sprint(err), "runs steps")
}
