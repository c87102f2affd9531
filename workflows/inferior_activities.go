package workflows

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
)

const (
	// defaultStepTimeout is for a ctx that states no timeout for activities.
	defaultStepTimeout = time.Minute
	// prepareAttempts rides out a blip, yet lets a plain error refuse within seconds.
	prepareAttempts = 3
)

// activitySteps names an Inferior's activities, and says how to run them. It is part of an inferiorConfig.
type activitySteps struct {
	Prepare string `json:"prepare"`
	Confirm string `json:"confirm,omitempty"`
	Cancel  string `json:"cancel,omitempty"`

	TaskQueue    string        `json:"taskQueue,omitempty"`
	StartToClose time.Duration `json:"startToClose"`
	Heartbeat    time.Duration `json:"heartbeat,omitempty"`
	// ScheduleToClose and Retry bound Prepare alone.
	ScheduleToClose time.Duration         `json:"scheduleToClose,omitempty"`
	Retry           *temporal.RetryPolicy `json:"retry,omitempty"`

	// labels are the Inferior's, which name it in summaries.
	labels btpxml.Qualifiers
}

// activities returns nil for an Inferior that is a workflow.
func (i Inferior) activities(ctx workflow.Context) (*activitySteps, error) {
	switch {
	case i.Workflow != nil && (i.Prepare != nil || i.Confirm != nil || i.Cancel != nil):
		return nil, errors.New("btp: an Inferior is either activities or a Workflow, not both")
	case i.Workflow != nil:
		return nil, nil
	case i.Prepare == nil:
		return nil, errors.New("btp: an Inferior needs Prepare, or a Workflow")
	}
	o := workflow.GetActivityOptions(ctx)
	a := &activitySteps{
		TaskQueue: o.TaskQueue, StartToClose: cmp.Or(o.StartToCloseTimeout, o.ScheduleToCloseTimeout, defaultStepTimeout),
		Heartbeat: o.HeartbeatTimeout, ScheduleToClose: o.ScheduleToCloseTimeout, Retry: o.RetryPolicy,
	}
	return a, cmp.Or(nameActivity(i.Prepare, &a.Prepare), nameActivity(i.Confirm, &a.Confirm), nameActivity(i.Cancel, &a.Cancel))
}

// functionName returns the name that a worker registers a function under by default, or "" for a nil one.
func functionName(function any) string {
	value := reflect.ValueOf(function)
	if value.IsNil() {
		return ""
	}
	full := strings.TrimSuffix(runtime.FuncForPC(value.Pointer()).Name(), "-fm")
	return full[strings.LastIndexByte(full, '.')+1:]
}

// nameActivity takes a function, a name or nil.
func nameActivity(activity any, name *string) error {
	switch value := reflect.ValueOf(activity); {
	case activity == nil:
	case value.Kind() == reflect.String && value.Len() > 0:
		*name = value.String()
	case value.Kind() == reflect.Func && !value.IsNil():
		*name = functionName(activity)
	default:
		return fmt.Errorf("btp: an activity is a function or a name, and %#v is neither", activity)
	}
	return nil
}

// runInferior is the workflow of an Inferior that is activities. Only they know the type of its data.
func runInferior(ctx workflow.Context, e Enlistment[json.RawMessage]) (btp.Outcome, error) {
	a := e.config.Activities
	if a == nil || e.config.State == nil {
		return "", errNotEnlisted
	}
	a.labels = e.config.State.Qualifiers
	// The driver repeats Confirm and Cancel itself, so that it can tell the Superior of each failure. In the
	// first release it did so only between rounds of about a quarter of an hour.
	retry := &temporal.RetryPolicy{MaximumAttempts: 1}
	if e.config.State.Version < inferiorVersion {
		retry = &temporal.RetryPolicy{MaximumAttempts: 20, MaximumInterval: time.Minute}
	}
	d, err := startDriver(ctx, e, Steps[json.RawMessage]{
		Prepare: a.prepare, Confirm: a.apply("Confirm", a.Confirm, retry), Cancel: a.apply("Cancel", a.Cancel, retry),
	})
	if err != nil {
		return "", err
	}
	d.await(ctx, func() bool { return d.State.Finished() || workflow.GetInfo(ctx).GetContinueAsNewSuggested() })
	if d.State.Finished() {
		return d.outcome(), nil
	}
	e.config = d.inferiorConfig
	e.config.State.Version = inferiorVersion
	return "", workflow.NewContinueAsNewError(ctx, payload.InferiorWorkflow, e)
}

func (a *activitySteps) options(verb string) workflow.ActivityOptions {
	return workflow.ActivityOptions{
		TaskQueue: a.TaskQueue, StartToCloseTimeout: a.StartToClose, HeartbeatTimeout: a.Heartbeat,
		Summary: stepSummary(verb, a.labels),
	}
}

func (a *activitySteps) prepare(ctx workflow.Context, w Work[json.RawMessage]) (offer Offer, err error) {
	o := a.options("Prepare")
	o.ScheduleToCloseTimeout, o.RetryPolicy = a.ScheduleToClose, cmp.Or(a.Retry, &temporal.RetryPolicy{MaximumAttempts: prepareAttempts})
	// Cancel must not overtake a Prepare that is still running.
	o.WaitForCancellation = true
	err = workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, o), a.Prepare, w).Get(ctx, &offer)
	return offer, err
}

func (a *activitySteps) apply(verb, name string, retry *temporal.RetryPolicy) func(workflow.Context, Work[json.RawMessage]) error {
	if name == "" {
		return nil
	}
	o := a.options(verb)
	o.RetryPolicy = retry
	return func(ctx workflow.Context, w Work[json.RawMessage]) error {
		return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, o), name, w).Get(ctx, nil)
	}
}
