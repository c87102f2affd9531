package userflows

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"sync/atomic"

	commonpb "go.temporal.io/api/common/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/worker"
	"github.com/temporal-btp/btp/workflows"
)

// boundCodec reads a payload only in the namespace and workflow that wrote it.
type boundCodec struct{ place string }

func (boundCodec) WithSerializationContext(given converter.SerializationContext) converter.PayloadCodec {
	switch where := given.(type) {
	case converter.WorkflowSerializationContext:
		return boundCodec{where.Namespace + " " + where.WorkflowID}
	case converter.ActivitySerializationContext:
		return boundCodec{where.Namespace + " " + where.WorkflowID}
	default:
		return boundCodec{}
	}
}

func (c boundCodec) Encode(payloads []*commonpb.Payload) (encoded []*commonpb.Payload, _ error) {
	for _, p := range payloads {
		data, err := proto.Marshal(p)
		if err != nil {
			return nil, err
		}
		metadata := map[string][]byte{converter.MetadataEncoding: []byte("binary/bound"), "place": []byte(c.place)}
		encoded = append(encoded, &commonpb.Payload{Metadata: metadata, Data: data})
	}
	return encoded, nil
}

func (c boundCodec) Decode(payloads []*commonpb.Payload) (decoded []*commonpb.Payload, _ error) {
	for _, p := range payloads {
		place, bound := p.GetMetadata()["place"]
		if bound && string(place) != c.place {
			return nil, fmt.Errorf("a payload of %q was read for %q", place, c.place)
		}
		plain := &commonpb.Payload{Metadata: maps.Clone(p.GetMetadata()), Data: p.GetData()}
		if bound {
			if err := proto.Unmarshal(p.GetData(), plain); err != nil {
				return nil, err
			}
		}
		decoded = append(decoded, plain)
	}
	return decoded, nil
}

// tenantKey is the key of a context's value, and the propagator that carries it.
type tenantKey struct{}

func (k tenantKey) write(value any, w workflow.HeaderWriter) error {
	if tenant, _ := value.(string); tenant != "" {
		w.Set("tenant", &commonpb.Payload{Data: []byte(tenant)})
	}
	return nil
}

func (k tenantKey) Inject(ctx context.Context, w workflow.HeaderWriter) error {
	return k.write(ctx.Value(k), w)
}

func (k tenantKey) InjectFromWorkflow(ctx workflow.Context, w workflow.HeaderWriter) error {
	return k.write(ctx.Value(k), w)
}

func (k tenantKey) Extract(ctx context.Context, r workflow.HeaderReader) (context.Context, error) {
	value, _ := r.Get("tenant")
	return context.WithValue(ctx, k, string(value.GetData())), nil
}

func (k tenantKey) ExtractToWorkflow(ctx workflow.Context, r workflow.HeaderReader) (workflow.Context, error) {
	value, _ := r.Get("tenant")
	return forTenant(ctx, string(value.GetData())), nil
}

func forTenant(ctx workflow.Context, tenant string) workflow.Context {
	return workflow.WithValue(ctx, tenantKey{}, tenant)
}

// office is a trial on a worker of its own, whose client has the plugin, a propagator and a boundCodec. Its steps
// write "step name@tenant" in the books, and their name says how they behave.
type office struct {
	*trial
	temporal sdkclient.Client
	gateway  *gateway.Gateway
	// outage fails every confirm.
	outage atomic.Bool
}

// open starts the worker, with one workflow.
func (o *office) open(flow func(workflow.Context) error) {
	quiet := slog.New(slog.DiscardHandler)
	c, err := sdkclient.Dial(sdkclient.Options{
		HostPort: coordinator.Temporal, Logger: log.NewStructuredLogger(quiet),
		Plugins:            []sdkclient.Plugin{worker.New(nil, worker.Options{Logger: quiet})},
		DataConverter:      converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), boundCodec{}),
		ContextPropagators: []workflow.ContextPropagator{tenantKey{}},
	})
	o.check(err)
	o.Cleanup(c.Close)
	o.temporal, o.gateway = c, gateway.New(c, gateway.Options{TaskQueue: o.key})
	w := sdkworker.New(c, o.key, sdkworker.Options{})
	w.RegisterWorkflowWithOptions(flow, workflow.RegisterOptions{Name: "Flow"})
	w.RegisterActivity(o.Take)
	w.RegisterActivity(o.Keep)
	w.RegisterActivity(o.Free)
	o.check(w.Start())
	o.Cleanup(w.Stop)
}

// run starts the workflow, which Temporal may try three times.
func (o *office) run() sdkclient.WorkflowRun {
	run, err := o.temporal.ExecuteWorkflow(o.ctx, sdkclient.StartWorkflowOptions{
		ID: o.key, TaskQueue: o.key, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 3},
	}, "Flow")
	o.check(err)
	return run
}

func (o *office) step(ctx context.Context, step, name, id string) {
	tenant, _ := ctx.Value(tenantKey{}).(string)
	entry := strings.TrimSuffix(step+" "+name+"@"+tenant, "@")
	o.note(entry)
	o.note(entry + " by=" + id)
}

func (o *office) Take(ctx context.Context, in workflows.PrepareInput[string]) (string, error) {
	o.step(ctx, "take", in.Data, in.ID)
	if in.Data == "declined" {
		return "", temporal.NewNonRetryableApplicationError("insufficient funds", "Declined", nil, 12)
	}
	return "offer of " + in.Data, nil
}

func (o *office) Keep(ctx context.Context, in workflows.ConfirmInput[string, string]) error {
	if o.outage.Load() {
		o.note("failed=" + in.Data)
		return errors.New("the gateway is down")
	}
	o.step(ctx, "keep", in.Data, in.ID)
	if in.Data == "broken" {
		return fmt.Errorf("%w: the room was given away", workflows.ErrHazard)
	}
	return nil
}

func (o *office) Free(ctx context.Context, in workflows.CancelInput[string, string]) error {
	o.step(ctx, "free", in.Data, in.ID)
	return nil
}

func (o *office) holds(names ...string) (participants []workflows.Participant) {
	for _, name := range names {
		participants = append(participants, workflows.Hold(name, name, o.Take, o.Keep, o.Free).Participant)
	}
	return participants
}

func (o *office) note(entry string) { _ = Note(o.ctx, o.key, entry) }
