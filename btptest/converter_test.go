package btptest_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

// sealed has nothing that encoding/json can see.
type sealed struct{ text string }

// sealedConverter gives a sealed value an encoding of its own.
type sealedConverter struct{}

func (sealedConverter) Encoding() string                    { return "text/sealed" }
func (sealedConverter) ToString(p *commonpb.Payload) string { return string(p.GetData()) }

func (c sealedConverter) ToPayload(value any) (*commonpb.Payload, error) {
	if s, is := value.(sealed); is {
		return &commonpb.Payload{
			Metadata: map[string][]byte{converter.MetadataEncoding: []byte(c.Encoding())}, Data: []byte(s.text),
		}, nil
	}
	return nil, nil
}

func (sealedConverter) FromPayload(p *commonpb.Payload, valuePtr any) error {
	target, is := valuePtr.(*sealed)
	if !is {
		return fmt.Errorf("a %T is no sealed value", valuePtr)
	}
	target.text = string(p.GetData())
	return nil
}

// mirror is three steps whose offer is their data. It notes each value that it is given.
type mirror[T any] struct {
	bank
	show func(T) string
}

func (m *mirror[T]) Reflect(_ context.Context, in workflows.PrepareInput[T]) (T, error) {
	return in.Data, nil
}

func (m *mirror[T]) Keep(_ context.Context, in workflows.ConfirmInput[T, T]) error {
	m.note("keep %s %s", m.show(in.Data), m.show(in.Offer))
	return nil
}

func (m *mirror[T]) Drop(_ context.Context, in workflows.CancelInput[T, T]) error {
	m.note("drop %s %s", m.show(in.Data), m.show(in.Offer))
	return nil
}

// check sends two values through steps, and compares them wherever they arrive.
func (m *mirror[T]) check(t *testing.T, c converter.DataConverter, kept, other *workflows.Handle[T]) {
	env := newEnvironment().SetDataConverter(converter.NewCodecDataConverter(c,
		converter.NewZlibCodec(converter.ZlibCodecOptions{AlwaysEncode: true})))
	btptest.New(env)
	env.RegisterActivityWithOptions(m, activity.RegisterOptions{SkipInvalidStructFunctions: true})
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		dropped := workflows.Bids[T]{other}
		o := workflows.BeginOptions{Participants: workflows.List(kept, dropped)}
		return workflows.Cohesion(ctx, o, func(ctx workflow.Context, tx *workflows.Transaction) (btp.Selection, error) {
			offers, err := dropped.Offers(tx.Prepare(ctx, btp.All()))
			if err != nil {
				return btp.Selection{}, err
			}
			offer, err := kept.Offer(ctx)
			m.note("see %s %s", m.show(offer), m.show(offers[0].Value))
			return btp.Only(kept.ID()), err
		})
	})
	kit.Must(t, env.GetWorkflowError())
	kit.Equal(t, "the values", strings.Join(slices.Sorted(slices.Values(m.runs)), "; "), "drop 2 2; keep 1 1; see 1 2")
}

func jobLink(id string) *commonpb.Link {
	return &commonpb.Link{Variant: &commonpb.Link_BatchJob_{BatchJob: &commonpb.Link_BatchJob{JobId: id}}}
}

func jobOf(link *commonpb.Link) string { return link.GetBatchJob().GetJobId() }

func TestAOneofTravelsWhole(t *testing.T) {
	for name, c := range map[string]converter.DataConverter{
		"as JSON": converter.GetDefaultDataConverter(),
		"as bytes": converter.NewCompositeDataConverter(converter.NewNilPayloadConverter(),
			converter.NewProtoPayloadConverter(), converter.NewJSONPayloadConverter()),
	} {
		t.Run(name, func(t *testing.T) {
			m := &mirror[*commonpb.Link]{show: jobOf}
			m.check(t, c, workflows.Hold("a", jobLink("1"), m.Reflect, m.Keep, m.Drop),
				workflows.Hold("b", jobLink("2"), m.Reflect, m.Keep, m.Drop))
		})
	}
}

func TestAValueTravelsInTheUsersOwnEncoding(t *testing.T) {
	c := converter.NewCompositeDataConverter(converter.NewNilPayloadConverter(), sealedConverter{},
		converter.NewJSONPayloadConverter())
	m := &mirror[sealed]{show: func(s sealed) string { return s.text }}
	m.check(t, c, workflows.Hold("a", sealed{"1"}, m.Reflect, m.Keep, m.Drop),
		workflows.Hold("b", sealed{"2"}, m.Reflect, m.Keep, m.Drop))
}

func TestAOneofReachesAnEnlistedWorkflow(t *testing.T) {
	env := newEnvironment()
	btptest.New(env)
	var confirmed string
	env.RegisterWorkflowWithOptions(func(ctx workflow.Context, e workflows.Enlistment[*commonpb.Link]) (btp.Outcome,
		error) {
		return e.Serve(ctx, workflows.Steps[*commonpb.Link]{
			Prepare: func(workflow.Context, workflows.Work[*commonpb.Link]) (workflows.Offer, error) {
				return workflows.Offer{}, nil
			},
			Confirm: func(_ workflow.Context, w workflows.Work[*commonpb.Link]) error {
				confirmed = jobOf(w.Data)
				return nil
			},
		})
	}, workflow.RegisterOptions{Name: "Job"})
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		return workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) error {
			_, err := workflows.Enlist(ctx, workflows.Inferior{Workflow: "Job"}, jobLink("42"))
			return err
		})
	})
	kit.Must(t, env.GetWorkflowError())
	kit.Equal(t, "the data", confirmed, "42")
}
