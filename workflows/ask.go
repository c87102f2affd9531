package workflows

import (
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

const (
	// askTimeout outlasts the gateway's own timeouts for a write and a read.
	askTimeout = time.Minute
	// activityWorkerTimeout is how long an activity of ours waits for a worker, before it runs as a local one.
	// absentWorkerTimeout is that wait where this worker runs no others, and so there may be none.
	activityWorkerTimeout = 10 * time.Second
	absentWorkerTimeout   = 200 * time.Millisecond
	// firstEnrolmentPause is about what a node takes to enrol with a Superior that is well.
	firstEnrolmentPause = 50 * time.Millisecond
)

// callHost runs one of the plugin's activities, and tries until ctx ends.
//
// A regular activity is preferred: Temporal retries it with no growth of history, and it holds no workflow
// task while it waits for the node's. But the task queue's workers may run only local activities.
func callHost[Result, Argument any](ctx workflow.Context, summary, name string, argument Argument) (Result, error) {
	var result payload.Packed[Result]
	if err := ctx.Err(); err != nil {
		return result.Value, err
	}
	ctx = host.Unbind(ctx)
	err := workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		Summary:                summary,
		TaskQueue:              workflow.GetInfo(ctx).TaskQueueName,
		ScheduleToStartTimeout: waitForActivityWorker(ctx),
		StartToCloseTimeout:    askTimeout,
		RetryPolicy:            &temporal.RetryPolicy{MaximumInterval: askTimeout},
	}), name, payload.Pack(argument)).Get(ctx, &result)
	timeout, timedOut := errors.AsType[*temporal.TimeoutError](err)
	if !timedOut || timeout.TimeoutType() != enums.TIMEOUT_TYPE_SCHEDULE_TO_START {
		return result.Value, err
	}
	// A local activity runs before its task is durable, and a retry of that task might not make this call.
	commitCtx, _ := workflow.NewDisconnectedContext(ctx)
	durable.Commit(commitCtx, "Record what is about to be asked")
	ctx = workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
		Summary:             summary,
		StartToCloseTimeout: askTimeout,
		RetryPolicy:         &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	for pause := time.Second; ; pause = min(2*pause, maxPollInterval) {
		err := workflow.ExecuteLocalActivity(ctx, name, payload.Pack(argument)).Get(ctx, &result)
		if err == nil || host.HasErrorType(err, host.NotEndedType) {
			return result.Value, err
		}
		if err := durable.Sleep(ctx, "Wait to ask again", pause); err != nil {
			return result.Value, err
		}
	}
}

// waitForActivityWorker need not be recorded, since a replay does not compare an activity's timeouts.
func waitForActivityWorker(ctx workflow.Context) time.Duration {
	if settings := host.SettingsOf(ctx); settings != nil && settings.LocalActivitiesOnly {
		return absentWorkerTimeout
	}
	return activityWorkerTimeout
}

// ask goes through the gateway, which also answers for a node that has closed. A reply that is not ready
// has no Kind.
func (t *Transaction) ask(ctx workflow.Context, m btpxml.Message) (btpxml.Message, error) {
	question := payload.Question{Node: t.ID(), Request: m, UntilEnded: m.Kind == btpxml.RequestStatus}
	reply, err := callHost[btpxml.Message](ctx, t.summaryOf(ctx, m), payload.AskActivity, question)
	if host.HasErrorType(err, host.NotEndedType) {
		return btpxml.Message{}, nil // a local activity is not retried, and a test environment bounds retries
	}
	return reply, err
}

// observe makes a request that only reads. A reply that is not ready has no Kind.
func (t *Transaction) observe(ctx workflow.Context, kind btpxml.Kind) (btpxml.Message, error) {
	reply, err := t.ask(ctx, btpxml.Message{Kind: kind, TargetID: t.handle.ID})
	switch {
	case err != nil:
		return reply, notKnown(err)
	case reply.Kind == "", reply.FaultType == btpxml.FaultCommunicationFailure:
		return reply, nil
	default:
		return reply, btp.ReplyError(kind, reply)
	}
}

// submit gives the node a request that is not a BTP message.
func (t *Transaction) submit(ctx workflow.Context, summary string, request payload.Request) error {
	request.Trusted = true
	if err := checkStorable(request); err != nil {
		return err
	}
	refusal, err := callHost[string](ctx, summary, payload.SubmitActivity, payload.Submission{Node: t.ID(), Request: request})
	switch {
	case err != nil:
		return notKnown(err)
	case refusal != "":
		return refused(btpxml.FaultGeneral, refusal)
	default:
		return nil
	}
}

// findStatus returns nil for a node that has no workflow.
func findStatus(ctx workflow.Context, superiorID string) (*btp.Status, error) {
	status, err := callHost[*btp.Status](ctx, "Read the transaction's status", payload.StatusActivity, superiorID)
	if err != nil {
		return nil, notKnown(err)
	}
	return status, nil
}

// awaitEnrolment returns once an inner node's Superior has taken or refused it, or its time limit has passed.
func (t *Transaction) awaitEnrolment(ctx workflow.Context, begin btpxml.Message) error {
	for pause := firstEnrolmentPause; ; pause = min(2*pause, maxPollInterval) {
		reply, err := t.ask(ctx, begin)
		if reply.Kind != "" {
			return btp.ReplyError(btpxml.Begin, reply)
		}
		if err == nil {
			err = durable.Sleep(ctx, t.summaryOf(ctx, begin), pause)
		}
		if err != nil {
			// The caller gets no handle, so the node must not stay as an Inferior with no work.
			_ = t.cleanUp(ctx)
			return notKnown(err)
		}
	}
}

func notKnown(cause error) error { return fmt.Errorf("%w: %w", btp.ErrNotKnown, cause) }

func refused(fault btpxml.FaultType, text string) error {
	return &btp.RefusedError{Fault: fault, Text: text}
}
