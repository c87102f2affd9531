package coordinator

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// faultyCodec changes no payload, and fails whenever its rule says so.
type faultyCodec struct {
	rule atomic.Pointer[func(data []byte) bool]
}

func (c *faultyCodec) failWhen(rule func(data []byte) bool) { c.rule.Store(&rule) }

func (c *faultyCodec) mend() { c.rule.Store(nil) }

func (c *faultyCodec) Encode(payloads []*commonpb.Payload) ([]*commonpb.Payload, error) {
	return c.Decode(payloads)
}

func (c *faultyCodec) Decode(payloads []*commonpb.Payload) ([]*commonpb.Payload, error) {
	if rule := c.rule.Load(); rule != nil && slices.ContainsFunc(payloads, func(p *commonpb.Payload) bool { return (*rule)(p.GetData()) }) {
		return nil, errors.New("the key service is down")
	}
	return payloads, nil
}

func (c *faultyCodec) converter() converter.DataConverter {
	return converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), c)
}

func mentions(text string) func([]byte) bool {
	return func(data []byte) bool { return bytes.Contains(data, []byte(text)) }
}

// outage outlasts a workflow's own retries, so that it costs a task.
const outage = 1700 * time.Millisecond

// outageFrom is a rule that starts to fail at the first payload that matches.
func outageFrom(matches func([]byte) bool) func([]byte) bool {
	var end atomic.Pointer[time.Time]
	return func(data []byte) bool {
		if end.Load() == nil && matches(data) {
			end.CompareAndSwap(nil, new(time.Now().Add(outage)))
		}
		return end.Load() != nil && time.Now().Before(*end.Load())
	}
}

// otherWorker differs from a rig's own in its client, so the rig's callers do not share its codec.
type otherWorker struct {
	converter converter.DataConverter
	options   sdkworker.Options
	// unguarded leaves out the interceptor. Its codec's errors then do what they did in the first release.
	unguarded bool
}

// replaceWorker stops the rig's worker and starts another, which has to replay whatever it runs.
func (r *rig) replaceWorker(o otherWorker) {
	r.stop()
	c := dial(r.t, sdkclient.Options{DataConverter: o.converter})
	plugin := worker.New(c, worker.Options{URL: r.url, TaskQueue: r.queue, Logger: quiet})
	o.options.StickyScheduleToStartTimeout = time.Second
	o.options.Interceptors = []interceptor.WorkerInterceptor{r.runs}
	if !o.unguarded {
		o.options.Plugins = []sdkworker.Plugin{plugin}
	}
	w := sdkworker.New(c, r.queue, o.options)
	release := func() {}
	if o.unguarded {
		release = plugin.Register(w)
	}
	if r.register != nil {
		r.register(w)
	}
	kit.Must(r.t, w.Start())
	r.stop = sync.OnceFunc(func() {
		w.Stop()
		release()
	})
}

func (r *rig) noRunFailed() {
	r.t.Helper()
	for _, run := range r.runs.of("") {
		described, err := r.temporal.DescribeWorkflowExecution(r.ctx, run.ID, run.RunID)
		kit.Must(r.t, err)
		if described.GetWorkflowExecutionInfo().GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_FAILED {
			r.t.Errorf("%s failed: %v", run.ID, r.temporal.GetWorkflow(r.ctx, run.ID, run.RunID).Get(r.ctx, nil))
		}
	}
}

// insist repeats a message until the coordinator takes it, as a peer would.
func (r *rig) insist(m btpxml.Message) {
	r.t.Helper()
	kit.EventuallyNil(r.t, func() error {
		_, err := r.gateway.Exchange(r.ctx, gateway.Outside, m)
		return err
	})
}

// runWholeLife takes a transaction through all of the coordinator's workflows: updates, a replay, a
// signal, a mixed outcome, a late hazard that revives it, and its resolution.
func (r *rig) runWholeLife(o otherWorker) {
	r.replaceWorker(o)
	r.service.script("b", btpxml.Confirm, btpxml.Cancelled)
	var tx *client.Transaction
	kit.EventuallyNil(r.t, func() (err error) {
		tx, err = r.outside.Begin(r.ctx, btpxml.Cohesion, client.BeginOptions{Key: r.queue})
		return err
	})
	for _, id := range []string{"a", "b", "c"} {
		r.insist(r.service.enrol(tx.ID(), id))
	}
	r.signal(tx, btp.SignalPrepareInferiors, nil)
	r.service.hears("c", btpxml.Prepare)
	r.insist(report(btpxml.Prepared, tx.ID(), "c"))
	r.replaceWorker(o)
	r.signal(tx, btp.SignalConfirmTransaction, btp.Request{Inferiors: btp.Only("a", "b")})
	r.ends(tx, btp.Mixed)
	r.insist(report(btpxml.Hazard, tx.ID(), "a"))
	r.ends(tx, btp.Mixed)
	kit.EventuallyNil(r.t, func() error {
		err := r.gateway.Resolve(r.ctx, tx.ID(), "", "refunded")
		if _, resolvedBefore := errors.AsType[*gateway.RefusalError](err); resolvedBefore {
			return nil
		}
		return err
	})
	kit.Must(r.t, r.temporal.GetWorkflow(r.ctx, payload.UnresolvedID(tx.ID()), "").Get(r.ctx, nil))

	var states []btpxml.State
	for _, inferior := range r.ends(tx, btp.Mixed).Inferiors {
		states = append(states, inferior.Status)
	}
	kit.Equal(r.t, "Inferiors", states, []btpxml.State{btpxml.StateHazard, btpxml.StateCancelContradiction, btpxml.StateCancelled})
	r.service.hears("a", btpxml.Confirm)
	r.service.told(btpxml.Cancel, "c")
	r.noRunFailed()
}

var panicPolicies = map[string]sdkworker.WorkflowPanicPolicy{"BlockWorkflow": sdkworker.BlockWorkflow, "FailWorkflow": sdkworker.FailWorkflow}

// The full form starts an outage at each of the worker's calls of its codec in turn.
func TestNoCodecOutageFailsOrShortensATransaction(t *testing.T) {
	t.Parallel()
	const calls = 130
	for name, policy := range panicPolicies {
		for first := 1 + int(policy)*scaled(14, 0); first <= calls; first += scaled(29, 1) {
			t.Run(fmt.Sprintf("%s from call %d", name, first), func(t *testing.T) {
				var codec faultyCodec
				var count atomic.Int64
				codec.failWhen(outageFrom(func([]byte) bool { return count.Add(1) == int64(first) }))
				newRig(t).runWholeLife(otherWorker{converter: codec.converter(), options: sdkworker.Options{WorkflowPanicPolicy: policy}})
			})
		}
	}
}

func TestACodecThatFailsEveryOtherCallHarmsNothing(t *testing.T) {
	var codec faultyCodec
	var count atomic.Int64
	// A local activity's result is encoded outside the workflow, and costs a repeat if that fails.
	codec.failWhen(func(data []byte) bool { return count.Add(1)%2 == 0 && !mentions("receipts")(data) })
	newRig(t).runWholeLife(otherWorker{converter: codec.converter(), options: sdkworker.Options{WorkflowPanicPolicy: sdkworker.FailWorkflow}})
}

// inferiorsOnly applies a codec to the payloads of enlisted Inferiors' workflows, and so spares the user's own.
type inferiorsOnly struct {
	faultyCodec
	theirs *faultyCodec
}

func (c *inferiorsOnly) WithSerializationContext(ctx converter.SerializationContext) converter.PayloadCodec {
	if w, ok := ctx.(converter.WorkflowSerializationContext); ok && strings.HasPrefix(w.WorkflowID, "urn:uuid:") {
		return c.theirs
	}
	return c
}

func TestNoCodecOutageFailsAnEnlistedInferior(t *testing.T) {
	t.Parallel()
	// Its input and its orders are encoded by their sender first.
	for name, start := range map[string]struct {
		text string
		call int64
	}{"input": {"12A", 2}, "signal": {`"kind":"confirm`, 2}, "result": {`"confirmed"`, 1}} {
		t.Run(name, func(t *testing.T) {
			r := newRigWith(t, setup{register: registerSeats})
			var calls atomic.Int64
			codec := &inferiorsOnly{theirs: &faultyCodec{}}
			codec.theirs.failWhen(outageFrom(func(data []byte) bool { return mentions(start.text)(data) && calls.Add(1) == start.call }))
			r.replaceWorker(otherWorker{
				converter: converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), codec),
				options:   sdkworker.Options{WorkflowPanicPolicy: sdkworker.FailWorkflow},
			})
			ids, err := execute[[]string](t, r.temporal, r.queue, buySeat)
			kit.Must(t, err)
			var outcome btp.Outcome
			kit.Must(t, r.temporal.GetWorkflow(r.ctx, ids[1], "").Get(r.ctx, &outcome))
			kit.Equal(t, "the Inferior's outcome", outcome, btp.Confirmed)
			kit.Equal(t, "the outage came", calls.Load() >= start.call, true)
			r.noRunFailed()
		})
	}
}

func TestACodecOutageLeavesADecisionToBeDelivered(t *testing.T) {
	r := newRig(t)
	var codec faultyCodec
	r.replaceWorker(otherWorker{converter: codec.converter()})
	r.service.script("b", btpxml.Confirm, silence)
	tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{}, "a", "b")
	kit.Must(t, tx.Decide(r.ctx, btp.All()))
	r.service.hears("b", btpxml.Confirm)

	codec.failWhen(mentions(""))
	r.signal(tx, btp.SignalConfirmTransaction, map[string]any{})
	kit.Eventually(t, "a task fails", func() bool { return r.hasEvent(tx, enums.EVENT_TYPE_WORKFLOW_TASK_FAILED) })
	codec.mend()
	r.service.script("b", btpxml.Confirm, btpxml.Confirmed)
	r.ends(tx, btp.Confirmed)
	kit.Equal(t, "the signal's reply", r.signalReply(tx).Kind, btpxml.TransactionConfirmed)
}

func (r *rig) hasEvent(tx *client.Transaction, kind enums.EventType) bool {
	for _, event := range r.history(workflow.Execution{ID: tx.ID()}).GetEvents() {
		if event.GetEventType() == kind {
			return true
		}
	}
	return false
}

func TestAnUpdateWithAnotherKeyIsRejectedAndStopsNothing(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a", "b")
	stranger := gateway.New(dial(t, sdkclient.Options{DataConverter: new(scrambler).converter()}), gateway.Options{TaskQueue: r.queue})
	kit.Contains(t, fmt.Sprint(stranger.Retry(r.ctx, tx.ID())), "unable to decode")
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
}

// A remote codec is wrapped so that it pauses the deadlock detector, and resumes it after each call. Here
// the codec itself then outlasts the detector wherever the SDK calls it without a workflow's ctx.
func TestThousandsOfInferiorsWithARemoteCodec(t *testing.T) {
	runAlone(t)
	const deadlockTimeout = 100 * time.Millisecond
	r := newRig(t)
	var codec faultyCodec
	codec.failWhen(func(data []byte) bool {
		if mentions(`{"gzip"`)(data) {
			time.Sleep(deadlockTimeout * 3 / 2)
		}
		return false
	})
	r.replaceWorker(otherWorker{
		converter: workflow.DataConverterWithoutDeadlockDetection(codec.converter()),
		options:   sdkworker.Options{DeadlockDetectionTimeout: deadlockTimeout},
	})
	ids := identifiers(scaled(1000, 10_000))
	tx := r.begin(btpxml.Atom)
	for batch := range slices.Chunk(ids, 500) {
		r.enrol(tx, batch...)
	}
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, ids...)
	kit.Equal(t, "Inferiors in the status", len(r.status(tx).Inferiors), len(ids))
}
