package travel

import (
	"context"
	"fmt"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/samples/stage"
)

// ID returns the transaction's workflow ID.
func (t *Trip) ID() string { return t.tx.ID() }

// prepare asks all that have not voted, and notes the offers that stand.
func (t *Trip) prepare(ctx context.Context) error {
	status, err := t.signal(ctx, btp.SignalPrepareInferiors, btp.All())
	t.offers = stage.Offers(status.Inferiors, btpxml.StatePrepared)
	return err
}

// signal sends a signal to the transaction's workflow, and returns its status once the reply shows
// there. A Go program can call t.tx.Prepare and its like instead, which wait by themselves.
func (t *Trip) signal(ctx context.Context, name string, which btp.Selection) (btp.Status, error) {
	if err := t.stage.Temporal.SignalWorkflow(ctx, t.ID(), "", name, btp.Request{Inferiors: which}); err != nil {
		return btp.Status{}, err
	}
	for ; ; time.Sleep(stage.Poll) {
		status, err := t.tx.Status(ctx)
		if err != nil {
			return status, err
		}
		// A query sees every signal sent before it, and only the agent sends any, so the last is ours.
		switch reply := status.Signals[len(status.Signals)-1].Reply; {
		case reply == nil:
		case reply.Kind == btpxml.Fault:
			return status, fmt.Errorf("%s was refused: %s", name, reply)
		default:
			return status, nil
		}
	}
}

// decide sends the last signal, and waits for the workflow to end as it should.
func (t *Trip) decide(ctx context.Context, name string, which btp.Selection, want btp.Outcome) error {
	if err := t.stage.Temporal.SignalWorkflow(ctx, t.ID(), "", name, btp.Request{Inferiors: which, ReportHazard: true}); err != nil {
		return err
	}
	result, err := t.result(ctx)
	if err == nil && result.Outcome != want {
		return fmt.Errorf("the trip is %s: %s", result.Outcome, result.Reason)
	}
	return err
}

func (t *Trip) result(ctx context.Context) (result btp.Result, err error) {
	err = t.stage.Temporal.GetWorkflow(ctx, t.ID(), "").Get(ctx, &result)
	return result, err
}

// Wait returns the outcome once someone else has decided.
func (t *Trip) Wait(ctx context.Context) (stage.Outcome, error) {
	result, err := t.result(ctx)
	if err != nil {
		return stage.Outcome{}, err
	}
	status, err := t.tx.Status(ctx)
	chosen := stage.Offers(status.Inferiors, btpxml.StateConfirmed)
	return stage.Bought(chosen, "The trip is %s, and costs %s.", result.Outcome, stage.Total(chosen)), err
}
