package sdkprivate

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"sync"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
)

const (
	clientsConverter = "a client's data converter"
	probeName        = "probe"
	// The SDK keeps a run's data converter and its failure converter in so many places.
	convertersOfARun        = 3
	failureConvertersOfARun = 2
)

// probeHistory is that of a workflow which fails in its first task.
const probeHistory = `{"events": [
	{"eventId": 1, "eventType": "EVENT_TYPE_WORKFLOW_EXECUTION_STARTED", "workflowExecutionStartedEventAttributes":
		{"workflowType": {"name": "probe"}, "taskQueue": {"name": "probe"}}},
	{"eventId": 2, "eventType": "EVENT_TYPE_WORKFLOW_TASK_SCHEDULED", "workflowTaskScheduledEventAttributes": {}},
	{"eventId": 3, "eventType": "EVENT_TYPE_WORKFLOW_TASK_STARTED", "workflowTaskStartedEventAttributes": {}},
	{"eventId": 4, "eventType": "EVENT_TYPE_WORKFLOW_TASK_COMPLETED", "workflowTaskCompletedEventAttributes": {}},
	{"eventId": 5, "eventType": "EVENT_TYPE_WORKFLOW_EXECUTION_FAILED", "workflowExecutionFailedEventAttributes": {}}
]}`

var (
	quiet   = log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	checked = sync.OnceValue(check)
)

// Check returns an error that names the SDK's version, unless the SDK has all that this package takes from it. It
// tries each function on a client, a worker, a run and an activity of its own, and uses no network.
func Check() error { return checked() }

func check() error {
	var p probe
	p.tryError()
	if err := errors.Join(p.tryWorker(), p.tryRun(), p.tryActivity()); err != nil {
		return fmt.Errorf("btp: checking Temporal SDK v%s: %w", temporal.SDKVersion, err)
	}
	if p.missing != nil {
		return unsupported(p.missing...)
	}
	return nil
}

func unsupported(missing ...string) error {
	return fmt.Errorf("btp: this release cannot work with Temporal SDK v%s, in which it does not find %s: "+
		"upgrade temporal-btp, or go back to an earlier SDK", temporal.SDKVersion, strings.Join(missing, ", "))
}

// probe gathers what the SDK lacks. It is also the interceptor of its own run.
type probe struct {
	interceptor.WorkerInterceptorBase
	missing      []string
	heardFailure bool
}

func (p *probe) expect(found bool, what string) {
	if !found {
		p.missing = append(p.missing, what)
	}
}

// markingConverter is known by what it writes, since from v1.50 the SDK wraps the converter that it is given.
func markingConverter() converter.DataConverter {
	codec := converter.NewZlibCodec(converter.ZlibCodecOptions{AlwaysEncode: true})
	return converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), codec)
}

func marks(c converter.DataConverter) bool {
	written, err := c.ToPayload(probeName)
	return err == nil && string(written.GetMetadata()[converter.MetadataEncoding]) == "binary/zlib"
}

func (p *probe) tryWorker() error {
	c, err := client.NewLazyClient(client.Options{DataConverter: markingConverter(), Logger: quiet})
	if err != nil {
		return err
	}
	defer c.Close()
	w := worker.New(c, probeName, worker.Options{DisableWorkflowWorker: true})
	p.expect(marks(ConverterOf(c)), clientsConverter)
	_, hasPropagators := read[[]workflow.ContextPropagator](c, names.clientPropagators)
	p.expect(hasPropagators, "a client's context propagators")
	p.expect(ClientOf(w) == c, "a worker's client")
	p.expect(TakesNoWorkflows(w), "a worker's poller of workflow tasks")
	return nil
}

func (p *probe) tryError() {
	failure, _ := errors.AsType[*temporal.ApplicationError](temporal.NewApplicationError(probeName, ""))
	SetCause(failure, errors.ErrUnsupported)
	p.expect(errors.Is(failure, errors.ErrUnsupported), "an error's cause")
}

// tryActivity uses a test environment, which gives an activity the same context as a worker does.
func (p *probe) tryActivity() error {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(quiet)
	env := suite.NewTestActivityEnvironment()
	env.RegisterActivityWithOptions(func(ctx context.Context) error {
		p.expect(field(ctx.Value(activityKey()), names.activityConverter).IsValid(), "an activity's data converter")
		return nil
	}, activity.RegisterOptions{Name: probeName})
	_, err := env.ExecuteActivity(probeName)
	return err
}

// tryRun replays a workflow of one task. A replay has the same environment as a worker's run, and a test
// environment does not.
func (p *probe) tryRun() error {
	replayer, err := worker.NewWorkflowReplayerWithOptions(worker.WorkflowReplayerOptions{
		Interceptors: []interceptor.WorkerInterceptor{p}, DisableDeadlockDetection: true,
	})
	if err != nil {
		return err
	}
	replayer.RegisterWorkflowWithOptions(p.run, workflow.RegisterOptions{Name: probeName})
	history, err := client.HistoryFromJSON(strings.NewReader(probeHistory), client.HistoryJSONOptions{})
	if err != nil {
		return err
	}
	err = replayer.ReplayWorkflowHistory(quiet, history)
	p.expect(p.heardFailure, "the handler of a run's end")
	return err
}

func (p *probe) InterceptWorkflow(
	ctx workflow.Context, next interceptor.WorkflowInboundInterceptor,
) interceptor.WorkflowInboundInterceptor {
	var converters wrapCounter
	WrapConverter(ctx, converters.wrap)
	p.expect(converters == convertersOfARun, "a run's data converters")
	failureConverters := 0
	WrapFailureConverter(ctx, func(c converter.FailureConverter) converter.FailureConverter {
		failureConverters++
		return c
	})
	p.expect(failureConverters == failureConvertersOfARun, "a run's failure converters")
	OnFailure(ctx, func(error) { p.heardFailure = true })
	return next
}

func (p *probe) run(ctx workflow.Context) error {
	var ofUpdates, ofContext wrapCounter
	WithUpdateConverter(ctx, ofUpdates.wrap)
	p.expect(ofUpdates == 1, "the data converter of updates")
	WithConverter(ctx, ofContext.wrap)
	p.expect(ofContext == 1, "the data converter of a workflow.Context")
	p.expect(len(Propagators(WithPropagator(ctx, nil))) == 1, "a run's context propagators")
	p.expect(ctx.Value(names.coroutine) != nil, "a run's coroutine")
	upsert := reflect.ValueOf(ctx.Value(names.environment))
	if upsert.IsValid() {
		upsert = upsert.MethodByName(names.upsert)
	}
	takesAttributes := upsert.IsValid() && upsert.Type().NumIn() > 0 && upsert.Type().In(0) == reflect.TypeFor[map[string]any]()
	p.expect(takesAttributes, "the way to invalidate a workflow task")
	return errors.New("the probe's run fails, so that OnFailure hears of it")
}

// wrapCounter counts the converters that it is offered.
type wrapCounter int

func (n *wrapCounter) wrap(c converter.DataConverter) converter.DataConverter {
	*n++
	return c
}
