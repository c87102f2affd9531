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
	"github.com/temporal-btp/btp/internal/testing/kit"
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
		encoded = append(encoded, jsonPayload("binary/scrambled", string(scramble(data))))
	}
	return encoded, nil
}

func (s *scrambler) Decode(payloads []*commonpb.Payload) (decoded []*commonpb.Payload, _ error) {
	for _, p := range payloads {
		if string(p.GetMetadata()["encoding"]) == "binary/scrambled" {
			data := scramble(p.GetData())
			p = new(commonpb.Payload)
			if proto.Unmarshal(data, p) != nil || (s.broken.Load() && bytes.Contains(data, []byte(`{"id":"fragile"}`))) {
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
	kit.Must(t, err)
	kit.Must(t, r.temporal.SignalWorkflow(r.ctx, own.GetID(), "", btp.SignalConfirmTransaction, "mine"))
	var word string
	kit.Must(t, own.Get(r.ctx, &word))
	kit.Equal(t, "the user's signal", word, "mine")

	r.service.script("secret-b", btpxml.Confirm, btpxml.Cancelled)
	tx := r.begin(btpxml.Cohesion, "secret-a", "secret-b", "secret-c")
	r.signal(tx, btp.SignalConfirmTransaction, btp.Request{Inferiors: btp.Only("secret-a", "secret-b")})
	r.ends(tx, btp.Mixed)
	kit.Must(t, r.gateway.Resolve(r.ctx, tx.ID(), "", "secret refund"))
	for _, run := range r.runs.of("") {
		data, err := proto.Marshal(r.history(run))
		kit.Must(t, err)
		kit.Equal(t, "plain text in the history of "+run.ID, bytes.Contains(data, []byte("secret")), false)
	}
}

func TestASignalThatTheCodecDroppedStaysDroppedOnReplay(t *testing.T) {
	codec := new(scrambler)
	r := newRigWith(t, setup{converter: codec.converter()})
	tx := r.begin(btpxml.Cohesion, "fragile", "sturdy")
	codec.broken.Store(true)
	r.signal(tx, btp.SignalConfirmTransaction, btp.Request{Inferiors: btp.Only("fragile")})
	kit.Contains(t, r.signalReply(tx).FaultText, "cannot decode")
	codec.broken.Store(false)

	kit.Must(t, tx.Confirm(r.ctx, btp.Only("sturdy")))
	r.ends(tx, btp.Confirmed)
	r.stop()
	r.start()
	kit.Equal(t, "the late answer", r.answer(report(btpxml.Prepared, tx.ID(), "fragile")).Kind, btpxml.Cancel)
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
	kit.Must(t, err)
	id := own.GetID()
	kit.Equal(t, "PREPARED", r.answer(report(btpxml.Prepared, id, "a")).State, btpxml.StateUnknown)
	kit.Equal(t, "ENROL", r.answer(r.service.enrol(id, "a")).FaultType, btpxml.FaultInvalidSuperior)
	kit.Equal(t, "REQUEST_STATUS", r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: id}).State, btpxml.StateUnknown)
	refused(t, r.inside.Transaction(id).Confirm(r.ctx, btp.All()), btpxml.FaultUnknownTransaction)
	kit.ErrorIs(t, r.gateway.Retry(r.ctx, id), gateway.ErrNotFound)

	kit.Equal(t, "the user's workflow", r.execution(id), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)
	if events := r.history(workflow.Execution{ID: id}).GetEvents(); len(events) > 4 {
		t.Fatalf("the user's workflow has more than its start and first task: %v", events)
	}
}
