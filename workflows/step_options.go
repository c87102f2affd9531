package workflows

import (
	"cmp"
	"errors"
	"maps"
	"reflect"
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// StepOptions holds activity options for the steps of one Inferior. Whatever they leave out comes from the ctx that
// adds it. By default a step runs on the workflow's own task queue, for a minute at most, and prepare has four attempts.
//
// Prepare and do refuse the work after their MaximumAttempts, their ScheduleToCloseTimeout or ScheduleToStartTimeout,
// or an error among their NonRetryableErrorTypes. Confirm, cancel, undo and final are repeated until they answer. So
// MaximumAttempts and ScheduleToCloseTimeout are refused for them here, and do not pass to them from ctx.
//
// An error among NonRetryableErrorTypes is a final's refusal. For confirm, cancel and undo it is a hazard, and those
// three take the list only from here.
//
// ActivityID and VersioningIntent are refused. WaitForCancellation always holds.
type StepOptions struct {
	// All is for each step that does not say otherwise.
	All workflow.ActivityOptions
	// Prepare is also for do and final, and Cancel for undo.
	Prepare, Confirm, Cancel workflow.ActivityOptions
}

// WithOptions returns a copy whose activities have options of their own.
//
//workflowcheck:ignore
func (p Participant) WithOptions(o StepOptions) Participant {
	if p.inferior.Activities == nil {
		p.err = cmp.Or(p.err, errors.New("options: only activities take them"))
		return p
	}
	a := *p.inferior.Activities
	a.Options = map[string]steps.Options{}
	word := func(step steps.Step) string { return cmp.Or(a.Shape().Name(step), string(step)) }
	for _, given := range []struct {
		key     string
		options workflow.ActivityOptions
	}{{steps.AllSteps, o.All}, {word(steps.Prepare), o.Prepare}, {word(steps.Confirm), o.Confirm}, {word(steps.Cancel), o.Cancel}} {
		p.err = cmp.Or(p.err, strictjson.In("activities.options."+given.key, checkPassable(given.options)))
		addOptions(&a, given.key, storedOptions(given.options))
	}
	p.inferior.Activities = &a
	return p
}

func checkPassable(o workflow.ActivityOptions) error {
	switch {
	case o.ActivityID != "":
		return strictjson.In("ActivityID", errors.New("cannot be given, since a step may be scheduled many times"))
	case o.VersioningIntent != 0: //nolint:staticcheck // it is deprecated, and would otherwise be ignored
		return strictjson.In("VersioningIntent", errors.New("cannot be given, since a transaction follows the current version"))
	default:
		return nil
	}
}

func storedOptions(o workflow.ActivityOptions) steps.Options {
	stored := steps.Options{
		TaskQueue:       o.TaskQueue,
		ScheduleToClose: steps.Duration(o.ScheduleToCloseTimeout), ScheduleToStart: steps.Duration(o.ScheduleToStartTimeout),
		StartToClose: steps.Duration(o.StartToCloseTimeout), Heartbeat: steps.Duration(o.HeartbeatTimeout),
		Priority: steps.Priority(o.Priority), Summary: o.Summary, DisableEagerExecution: o.DisableEagerExecution,
	}
	if policy := o.RetryPolicy; policy != nil {
		stored.Retry = steps.RetryPolicy{
			Backoff: steps.Backoff{
				InitialInterval: steps.Duration(policy.InitialInterval), BackoffCoefficient: policy.BackoffCoefficient,
				MaximumInterval: steps.Duration(policy.MaximumInterval),
			},
			MaximumAttempts: int(policy.MaximumAttempts), NonRetryableErrorTypes: slices.Clone(policy.NonRetryableErrorTypes),
		}
	}
	return stored
}

// addOptions gives a step options, for whatever it has none yet.
func addOptions(a *steps.Activities, key string, o steps.Options) {
	if merged := a.Options[key].Or(o); !reflect.ValueOf(merged).IsZero() {
		a.Options[key] = merged
	}
}

// contextOptions returns the activity options of ctx.
func contextOptions(ctx workflow.Context) (steps.Options, error) {
	o := storedOptions(workflow.GetActivityOptions(ctx))
	o.TaskQueue = cmp.Or(o.TaskQueue, workflow.GetInfo(ctx).TaskQueueName)
	o.Retry.MaximumAttempts = min(o.Retry.MaximumAttempts, steps.MaxAttempts)
	err := o.Check()
	if err == nil || workflow.GetVersion(ctx, "btp checks activity options", workflow.DefaultVersion, 1) == 1 {
		return o, strictjson.In("the activity options of ctx", err)
	}
	// Earlier releases read only these, so their calls went on whatever the others were.
	return steps.Options{
		TaskQueue: o.TaskQueue, StartToClose: cmp.Or(o.StartToClose, o.ScheduleToClose),
		Retry: steps.RetryPolicy{MaximumAttempts: o.Retry.MaximumAttempts},
	}, nil
}

// inherit returns activities with the options of a ctx under their own. What ends an activity's repeats passes only
// to a step that may refuse.
func inherit(a steps.Activities, o steps.Options) *steps.Activities {
	own := a.Options[steps.AllSteps]
	a.Options = maps.Collect(maps.All(a.Options))
	a.TaskQueue = o.TaskQueue
	a.Timeout = cmp.Or(o.StartToClose, o.ScheduleToClose)
	first := steps.Options{Retry: steps.RetryPolicy{NonRetryableErrorTypes: o.Retry.NonRetryableErrorTypes}}
	if a.Shape() == steps.Final {
		first.Retry.NonRetryableErrorTypes = slices.DeleteFunc(slices.Clone(o.Retry.NonRetryableErrorTypes), steps.IsTimeoutType)
	} else {
		a.Attempts = o.Retry.MaximumAttempts
		first.ScheduleToClose = o.ScheduleToClose
	}
	if own.Retry.NonRetryableErrorTypes != nil {
		first.Retry.NonRetryableErrorTypes = nil
	}
	if a.Of(steps.Prepare) != "" {
		addOptions(&a, a.Shape().Name(steps.Prepare), first)
	}
	addOptions(&a, steps.AllSteps, steps.Options{
		ScheduleToStart: o.ScheduleToStart, Heartbeat: o.Heartbeat, Retry: steps.RetryPolicy{Backoff: o.Retry.Backoff},
		Priority: o.Priority, Summary: o.Summary, DisableEagerExecution: o.DisableEagerExecution,
	})
	return &a
}
