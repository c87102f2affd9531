package coordinator

import (
	"bytes"
	"errors"
	"sync/atomic"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
)

// scrambler is a user's codec. While it is broken, it cannot decode a payload that mentions "fragile".
type scrambler struct{ broken atomic.Bool }

func scramble(data []byte) []byte {
	scrambled := bytes.Clone(data)
	for at := range scrambled {
		scrambled[at] ^= 0xaa
	}
	return scrambled
}

func (*scrambler) Encode(payloads []*commonpb.Payload) (encoded []*commonpb.Payload, _ error) {
	for _, p := range payloads {
		data, err := proto.Marshal(p)
		if err != nil {
			return nil, err
		}
		encoded = append(encoded, payload("binary/scrambled", string(scramble(data))))
	}
	return encoded, nil
}

func (s *scrambler) Decode(payloads []*commonpb.Payload) (decoded []*commonpb.Payload, _ error) {
	for _, p := range payloads {
		if string(p.GetMetadata()["encoding"]) == "binary/scrambled" {
			data := scramble(p.GetData())
			if p = new(commonpb.Payload); proto.Unmarshal(data, p) != nil || (s.broken.Load() && bytes.Contains(data, []byte(`{"id":"fragile"}`))) {
				return nil, errors.New("the key is out of reach")
			}
		}
		decoded = append(decoded, p)
	}
	return decoded, nil
}

func (s *scrambler) converter() converter.DataConverter {
	return converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), s)
}

// echo is a user's own workflow.
func echo(ctx workflow.Context) (word string, _ error) {
	workflow.GetSignalChannel(ctx, btp.SignalConfirmTransaction).Receive(ctx, &word)
	return word, nil
}

func registerEcho(w sdkworker.Worker) { w.RegisterWorkflow(echo) }

func TestThePluginSharesAWorkerAndItsCodec(t *testing.T) {
	r := newRigWith(t, setup{converter: new(scrambler).converter(), register: registerEcho})
	own, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{TaskQueue: r.queue}, echo)
	must(t, err)
	must(t, r.temporal.SignalWorkflow(r.ctx, own.GetID(), "", btp.SignalConfirmTransaction, "mine"))
	var word string
	must(t, own.Get(r.ctx, &word))
	equal(t, "the user's signal", word, "mine")

	r.service.script("secret-b", btpxml.Confirm, btpxml.Cancelled)
	tx := r.begin(btpxml.Cohesion, "secret-a", "secret-b", "secret-c")
	r.signal(tx, btp.SignalConfirmTransaction, btp.Request{Inferiors: btp.Only("secret-a", "secret-b")})
	r.ends(tx, btp.Mixed)
	must(t, r.gateway.Resolve(r.ctx, tx.ID(), "", "secret refund"))
	for _, run := range r.runs.of("") {
		data, err := proto.Marshal(r.history(run))
		must(t, err)
		equal(t, "plain text in the history of "+run.ID, bytes.Contains(data, []byte("secret")), false)
	}
}

func TestASignalThatTheCodecDroppedStaysDroppedOnReplay(t *testing.T) {
	codec := new(scrambler)
	r := newRigWith(t, setup{converter: codec.converter()})
	tx := r.begin(btpxml.Cohesion, "fragile", "sturdy")
	codec.broken.Store(true)
	r.signal(tx, btp.SignalConfirmTransaction, btp.Request{Inferiors: btp.Only("fragile")})
	contains(t, r.signalReply(tx).FaultText, "cannot decode")
	codec.broken.Store(false)

	must(t, tx.Confirm(r.ctx, btp.Only("sturdy")))
	r.ends(tx, btp.Confirmed)
	r.stop()
	r.start()
	equal(t, "the late answer", r.answer(report(btpxml.Prepared, tx.ID(), "fragile")).Kind, btpxml.Cancel)
}

func TestRegisterDoesWithoutThePluginInterface(t *testing.T) {
	r := newRigWith(t, setup{plain: true})
	tx := r.begin(btpxml.Atom, "a", "b")
	r.stop()
	r.signal(tx, btp.SignalConfirmTransaction, nil)
	r.signal(tx, btp.SignalCancelTransaction, nil)
	r.start()
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, "a", "b")
}

func TestAnIdentifierReachesNoOtherWorkflow(t *testing.T) {
	r := newRigWith(t, setup{register: registerEcho})
	own, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{TaskQueue: r.queue}, echo)
	must(t, err)
	id := own.GetID()
	equal(t, "PREPARED", r.answer(report(btpxml.Prepared, id, "a")).State, btpxml.StateUnknown)
	equal(t, "ENROL", r.answer(r.service.enrol(id, "a")).FaultType, btpxml.FaultInvalidSuperior)
	equal(t, "REQUEST_STATUS", r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: id}).State, btpxml.StateUnknown)
	refused(t, r.inside.Transaction(id).Confirm(r.ctx, btp.All()), btpxml.FaultUnknownTransaction)
	is(t, r.gateway.Retry(r.ctx, id), gateway.ErrNotFound)

	equal(t, "the user's workflow", r.execution(id), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)
	if events := r.history(workflow.Execution{ID: id}).GetEvents(); len(events) > 4 {
		t.Fatalf("the user's workflow has more than its start and first task: %v", events)
	}
}
