package coordinator

import (
	"encoding/json"
	"fmt"
	"testing"

	commonpb "go.temporal.io/api/common/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var seat = btpxml.NewQualifier("urn:air", "seat", "12A")

func asXML(t *testing.T, m btpxml.Message) string {
	data, err := btpxml.MarshalMessage(m)
	kit.Must(t, err)
	return string(data)
}

func TestSignalsTakeJSONAndXML(t *testing.T) {
	t.Parallel()
	spellings := map[string]func(*testing.T, btpxml.Message) any{
		"XML": func(t *testing.T, m btpxml.Message) any { return asXML(t, m) },
		"JSON": func(_ *testing.T, m btpxml.Message) any {
			request := btp.Request{ReportHazard: m.ReportHazard, ReplyAddress: m.ReplyAddress}
			for _, item := range m.Inferiors {
				request.Inferiors = request.Inferiors.With(item.ID, item.Qualifiers...)
			}
			if m.Inferiors == nil {
				request.Inferiors = btp.All()
			}
			return request
		},
	}
	for name, spell := range spellings {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			send := func(tx *client.Transaction, m btpxml.Message, want btpxml.Kind) {
				t.Helper()
				terminator := newService(t)
				m.TransactionID = tx.TransactionID()
				m.ReplyAddress = new(btpxml.HTTPAddress(terminator.url))
				r.signal(tx, m.Kind.Name(), spell(t, m))
				terminator.hears("", want)
				kit.Equal(t, "reply in the status", r.signalReply(tx).Kind, want)
			}
			tx := r.begin(btpxml.Cohesion, "air", "hotel", "car")
			send(tx, btpxml.Message{Kind: btpxml.PrepareInferiors, Inferiors: []btpxml.Item{{ID: "air"}, {ID: "hotel"}}}, btpxml.InferiorStatuses)
			send(tx, btpxml.Message{Kind: btpxml.CancelInferiors, Inferiors: []btpxml.Item{{ID: "hotel"}}}, btpxml.InferiorStatuses)
			chosen := []btpxml.Item{{ID: "air", Qualifiers: btpxml.Qualifiers{seat}}}
			send(tx, btpxml.Message{Kind: btpxml.ConfirmTransaction, Inferiors: chosen, ReportHazard: true}, btpxml.TransactionConfirmed)
			kit.Equal(t, "result", r.ends(tx, btp.Confirmed).Inferiors, []btp.InferiorStatus{
				{ID: "air", Status: btpxml.StateConfirmed}, {ID: "hotel", Status: btpxml.StateCancelled}, {ID: "car", Status: btpxml.StateCancelled},
			})
			kit.Equal(t, "qualifiers", r.service.hears("air", btpxml.Confirm).Qualifiers, btpxml.Qualifiers{seat})
			r.service.heardOnly("hotel", btpxml.Prepare, btpxml.Cancel)
			r.service.heardOnly("car", btpxml.Cancel)

			tx = r.begin(btpxml.Atom, "train")
			send(tx, btpxml.Message{Kind: btpxml.CancelTransaction}, btpxml.TransactionCancelled)
			r.ends(tx, btp.Cancelled)
		})
	}
}

func TestSignalsTakeNoPayload(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Cohesion, "a", "b")
	r.signalRaw(tx, btp.SignalPrepareInferiors)
	kit.Equal(t, "statuses", len(r.signalReply(tx).Statuses), 2)
	r.signalRaw(tx, btp.SignalCancelInferiors)
	kit.Contains(t, r.signalReply(tx).FaultText, "empty")
	r.signal(tx, btp.SignalConfirmTransaction, nil)
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, "a", "b")

	tx = r.begin(btpxml.Cohesion, "c")
	r.signalRaw(tx, btp.SignalCancelTransaction)
	r.ends(tx, btp.Cancelled)
	r.service.heardOnly("c", btpxml.Cancel)
}

func jsonPayload(encoding, data string) *commonpb.Payload {
	return &commonpb.Payload{Metadata: map[string][]byte{"encoding": []byte(encoding)}, Data: []byte(data)}
}

func TestABadPayloadIsAFaultAndChangesNothing(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Cohesion, "a", "b")
	quoted := func(m btpxml.Message) string {
		data, err := json.Marshal(asXML(t, m))
		kit.Must(t, err)
		return string(data)
	}
	faults := func(want string, payloads ...*commonpb.Payload) {
		t.Helper()
		r.signalRaw(tx, btp.SignalConfirmTransaction, payloads...)
		reply := r.signalReply(tx)
		kit.Equal(t, fmt.Sprint(payloads), reply.Kind, btpxml.Fault)
		kit.Contains(t, reply.FaultText, want)
	}
	for data, want := range map[string]string{
		`{"inferior":[{"id":"a"}]}`:                           `unknown field "inferior"`,
		`{"inferiors":[{"id":"a","seat":1}]}`:                 `unknown field "seat"`,
		`{"inferiors":[]}`:                                    "empty",
		`{"inferiors":null}`:                                  "empty",
		`{"inferiors":[null]}`:                                "is enrolled",
		`{"inferiors":[{"id":"z"}]}`:                          "is enrolled",
		`{"inferiors":"a"}`:                                   "cannot unmarshal",
		`{"reportHazard":"yes"}`:                              "cannot unmarshal",
		`{"inferiors":[{"id":"a"}],"inferiors":[{"id":"b"}]}`: "twice",
		`{"inferiors":[{"id":"a"}],"Inferiors":[{"id":"b"}]}`: "twice",
		`{"inferiors":[{"id":"a","id":"b"}]}`:                 "twice",
		`{"inferiors":[{"id":"a","qualifiers":[null]}]}`:      "null",
		`{"inferiors":[{"id":"a","qualifiers":["<x"]}]}`:      "the payload is wrong",
		`{"replyAddress":{"bindingName":"pigeon"}}`:           "reply address is refused",
		`{}{"inferiors":[{"id":"a"}]}`:                        "more than one",
		`{"inferiors":`:                                       "the payload is wrong",
		`["a"]`:                                               "neither",
		`7`:                                                   "neither",
		``:                                                    "neither",
		`""`:                                                  "must hold one CONFIRM_TRANSACTION",
		`"a"`:                                                 "not a BTP message",
		quoted(btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: tx.TransactionID()}): "must hold one CONFIRM_TRANSACTION",
		quoted(btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: "urn:another"}):     "not this transaction's",
	} {
		faults(want, jsonPayload("json/plain", data))
	}
	faults("binary/plain", jsonPayload("binary/plain", `{}`))
	faults("one payload at most", jsonPayload("json/plain", `{}`), jsonPayload("json/plain", `{"inferiors":[{"id":"a"}]}`))

	r.signal(tx, btp.SignalConfirmTransaction, map[string]any{"inferiors": []string{}, "replyAddress": btpxml.HTTPAddress(r.service.url)})
	kit.Contains(t, r.service.hears("", btpxml.Fault).FaultText, "empty")
	kit.Equal(t, "state", r.query(tx).State, btpxml.StateActive)
	r.service.heardOnly("a")
	r.service.heardOnly("b")
	kit.Must(t, tx.Confirm(r.ctx, btp.Only("b")))
}

func TestWhatQueuedWhileTheWorkerWasDownIsTakenInOrder(t *testing.T) {
	r := newRig(t)
	const cancellation = "cancel the workflow"
	confirm, cancel, drop := btp.SignalConfirmTransaction, btp.SignalCancelTransaction, btp.SignalCancelInferiors
	cases := []struct {
		sent   []string
		a, b   btpxml.Kind
		result btp.Outcome
		tx     *client.Transaction
	}{
		{sent: []string{confirm, cancel}, a: btpxml.Confirm, b: btpxml.Confirm, result: btp.Confirmed},
		{sent: []string{cancel, confirm}, a: btpxml.Cancel, b: btpxml.Cancel, result: btp.Cancelled},
		{sent: []string{confirm, cancellation}, a: btpxml.Confirm, b: btpxml.Confirm, result: btp.Confirmed},
		{sent: []string{cancellation, confirm}, a: btpxml.Cancel, b: btpxml.Cancel, result: btp.Cancelled},
		{sent: []string{drop, confirm}, a: btpxml.Cancel, b: btpxml.Confirm, result: btp.Confirmed},
		{sent: []string{confirm, drop}, a: btpxml.Confirm, b: btpxml.Confirm, result: btp.Confirmed},
	}
	for at := range cases {
		cases[at].tx = r.begin(btpxml.Cohesion, fmt.Sprint("a", at), fmt.Sprint("b", at))
		_, err := cases[at].tx.Prepare(r.ctx, btp.All())
		kit.Must(t, err)
	}
	r.stop()
	for at, c := range cases {
		for _, name := range c.sent {
			switch name {
			case cancellation:
				kit.Must(t, r.temporal.CancelWorkflow(r.ctx, c.tx.ID(), ""))
			case drop:
				r.signal(c.tx, name, btp.Request{Inferiors: btp.Only(fmt.Sprint("a", at))})
			default:
				r.signal(c.tx, name, nil)
			}
		}
	}
	r.start()
	for at, c := range cases {
		r.ends(c.tx, c.result)
		r.service.told(c.a, fmt.Sprint("a", at))
		r.service.told(c.b, fmt.Sprint("b", at))
	}
}

func TestDeliveryGoesOnAfterTheWorkflowIsCancelled(t *testing.T) {
	r := newRig(t)
	r.service.script("b", btpxml.Confirm, silence)
	tx := r.begin(btpxml.Atom, "a", "b")
	kit.Must(t, tx.Decide(r.ctx, btp.All()))
	kit.Must(t, r.temporal.CancelWorkflow(r.ctx, tx.ID(), ""))
	r.service.script("b", btpxml.Confirm, btpxml.Confirmed)
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, "a", "b")
}

func TestTheJournalHoldsRepliesThatWereFetchedLater(t *testing.T) {
	r := newRig(t)
	r.service.script("b", btpxml.Prepare, silence)
	tx := r.begin(btpxml.Atom, "a", "b")
	confirmed := make(chan error, 1)
	go func() { confirmed <- tx.Confirm(r.ctx, btp.All()) }()
	r.rests(tx, btpxml.StatePreparing)
	r.post(report(btpxml.Prepared, tx.ID(), "b"))
	kit.Must(t, <-confirmed)
	record, err := r.gateway.Load(r.ctx, tx.ID())
	kit.Must(t, err)
	counts := map[btpxml.Kind]int{}
	for _, entry := range record.Log.Journal.Entries {
		counts[entry.Message.Kind]++
	}
	kit.Equal(t, "BEGUN, CONTEXT and the outcome", []int{counts[btpxml.Begun], counts[btpxml.Context], counts[btpxml.TransactionConfirmed]}, []int{1, 1, 1})
}
