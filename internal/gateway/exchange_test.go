package gateway_test

import (
	"crypto/rand"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAnEnvelopeForSeveralNodesIsAnsweredInOrder(t *testing.T) {
	r := newRig(t)
	one, other := r.begin(), r.begin()
	replies, err := r.Exchange(r.ctx, gateway.Outside, r.enrol(one, "a"), r.enrol(other, "b"), r.enrol(one, "c"))
	kit.Must(t, err)
	var enrolled []string
	for _, reply := range replies {
		enrolled = append(enrolled, string(reply.Kind)+" "+reply.InferiorID)
	}
	kit.Equal(t, "the replies", enrolled, []string{"enrolled a", "enrolled b", "enrolled c"})
	kit.Equal(t, "the Inferiors", [][]string{r.inferiors(one), r.inferiors(other)}, [][]string{{"a", "c"}, {"b"}})
}

func TestOnlyAnInsideCallerDecidesByTheIdentifierThatPartnersSee(t *testing.T) {
	r := newRig(t)
	n := r.begin("a")
	cancel := btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: n.id}
	kit.Equal(t, "the reply to an outside caller", r.answer(cancel).Kind, btpxml.Fault)
	kit.Equal(t, "the decision", r.status(n).Decision, "")

	_, err := r.Exchange(r.ctx, gateway.Inside, cancel)
	kit.Must(t, err)
	kit.Equal(t, "the decision", r.status(n).Decision, btpxml.DecisionCancel)
}

func TestAnAddressThatTheWorkersForbidIsNeverStored(t *testing.T) {
	r := newRig(t)
	n := r.begin()
	for _, address := range []btpxml.Address{
		btpxml.HTTPAddress(strings.Replace(r.service, "127.0.0.1", "localhost", 1)),
		{Binding: btpxml.BindingTemporal, Location: "payroll"},
	} {
		enrol := r.enrol(n, "a")
		enrol.InferiorAddresses = []btpxml.Address{address}
		kit.Equal(t, "the reply for "+address.Location, r.answer(enrol).Kind, btpxml.Fault)
	}
	kit.Equal(t, "the Inferiors", r.inferiors(n), nil)
}

func TestAReplyGoesToItsReplyAddress(t *testing.T) {
	forwarded := make(chan protocol.Send, 1)
	r := newRigWith(t, gateway.Options{Forward: func(send protocol.Send) { forwarded <- send }})
	n := r.begin()
	replies, err := r.Exchange(r.ctx, gateway.Outside,
		btpxml.Message{Kind: btpxml.RequestStatus, TargetID: n.id, ReplyAddress: new(btpxml.HTTPAddress(r.service))})
	kit.Must(t, err)
	kit.Equal(t, "the replies on the response", len(replies), 0)
	kit.Equal(t, "the replies that were forwarded", len(forwarded), 1)
	kit.Equal(t, "the state", (<-forwarded).Message.State, btpxml.StateActive)
}

func TestAQuestionWritesNothing(t *testing.T) {
	r := newRig(t)
	n := r.begin("a")
	before := r.count(update)
	kit.Equal(t, "the state", r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: n.id}).State, btpxml.StateActive)
	kit.Equal(t, "the updates", r.count(update), before)
}

func TestAClosedNodeAnswersAndStaysClosed(t *testing.T) {
	r := newRig(t)
	n := r.begin("a", "b")
	r.confirm(n)
	starts := r.count(start)
	late := btpxml.Message{Kind: btpxml.Prepared, SuperiorID: n.id, InferiorID: "a"}
	kit.Equal(t, "the answer to a late vote", r.answer(late).Kind, btpxml.Confirm)
	kit.Equal(t, "the answer to a repeat", r.answer(n.request(btpxml.ConfirmTransaction)).Kind, btpxml.TransactionConfirmed)
	kit.Equal(t, "the workflows that were started", r.count(start), starts)
}

func TestOnlyAnIdentifierThatNoStoreIssuedIsUnknown(t *testing.T) {
	r := newRig(t)
	r.begin()
	starts := r.count(start)
	id := "urn:example:" + rand.Text()
	kit.Equal(t, "the state", r.answer(btpxml.Message{Kind: btpxml.Prepared, SuperiorID: id, InferiorID: "a"}).State, btpxml.StateUnknown)
	_, err := r.Observe(r.ctx, id)
	kit.ErrorIs(t, err, gateway.ErrNotFound)
	kit.ErrorIs(t, r.Retry(r.ctx, id), gateway.ErrNotFound)
	kit.Equal(t, "the workflows that were started", r.count(start), starts)
}

// A prepared Inferior takes "unknown" for cancel, so no single failure may pass for that.
func TestNoFailedCallToTemporalMakesAConfirmedNodeUnknown(t *testing.T) {
	r := newRig(t)
	n := r.begin("a", "b")
	r.confirm(n)
	for _, question := range []btpxml.Message{
		{Kind: btpxml.Prepared, SuperiorID: n.id, InferiorID: "a"},
		{Kind: btpxml.RequestStatus, TargetID: n.id},
		n.request(btpxml.ConfirmTransaction),
	} {
		right := r.answer(question)
		for failing, reached := int64(1), true; reached; failing++ {
			var calls atomic.Int64
			r.stepIn(func(string) error {
				if calls.Add(1) == failing {
					return status.Error(codes.PermissionDenied, "the key has expired")
				}
				return nil
			})
			replies, err := r.Exchange(r.ctx, gateway.Outside, question)
			if err == nil && (len(replies) != 1 || replies[0].Kind != right.Kind || replies[0].State != right.State) {
				t.Errorf("when call %d fails, %s gets %v, and not %s or an error", failing, question, replies, right)
			}
			reached = calls.Load() >= failing
		}
		r.stepIn(nil)
	}
}
