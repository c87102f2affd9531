package userflows

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func TestAMixedOutcomeReachesTheClientAndIsNotRetried(t *testing.T) {
	o := &office{trial: newTrial(t)}
	o.open(func(ctx workflow.Context) error {
		if workflow.GetInfo(ctx).ParentWorkflowExecution != nil {
			return fmt.Errorf("order 17: %w", workflows.Atom(ctx, workflows.BeginOptions{
				Participants: o.holds("card", "broken"),
			}, nil))
		}
		ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
			RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 3},
		})
		err := workflow.ExecuteChildWorkflow(ctx, "Flow").Get(ctx, nil)
		o.note(fmt.Sprint("mixed=", errors.As(err, new(*btp.MixedError))))
		return err
	})
	err := o.run().Get(o.ctx, nil)
	kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, err).Error(), "the room was given away")
	kit.Equal(t, "the parent found the type", o.value("mixed"), "true")
	o.see("keep card")
	kit.Equal(t, "the captures", o.count("keep card"), 1)
}

func TestARefusalReachesTheClientAndIsRetried(t *testing.T) {
	o := &office{trial: newTrial(t)}
	o.open(func(ctx workflow.Context) error {
		return workflows.Atom(ctx, workflows.BeginOptions{Participants: o.holds("declined")}, nil)
	})
	err := o.run().Get(o.ctx, nil)
	kit.ErrorIs(t, err, btp.ErrCancelled)
	refusal := kit.ErrorAs[*btp.InferiorError](t, err)
	kit.Equal(t, "the refusal", fmt.Sprintf("%s %s %s", refusal.Name, refusal.Type, refusal.Details),
		"declined Declined [12]")
	kit.Equal(t, "the transactions", o.count("take declined"), 3)
}

func TestEachStepKeepsItsTenantThroughAnOperatorsRetry(t *testing.T) {
	o := &office{trial: newTrial(t)}
	o.outage.Store(true)
	o.open(func(ctx workflow.Context) error {
		tx, err := workflows.Begin(forTenant(ctx, "acme"), btp.Atom, workflows.BeginOptions{Participants: o.holds("room")})
		if err != nil {
			return err
		}
		o.note("tx=" + tx.ID())
		_, carErr := tx.Add(forTenant(ctx, "globex"), o.holds("car")...)
		_, seatErr := tx.Add(ctx, o.holds("seat")...)
		return errors.Join(carErr, seatErr, tx.Decide(ctx, btp.All()))
	})
	o.check(o.run().Get(o.ctx, nil))
	o.see("failed=room", "failed=car", "failed=seat")
	o.terminate(o.value("tx"))
	o.check(o.gateway.Retry(context.WithValue(o.ctx, tenantKey{}, "operator"), o.value("tx")))
	o.outage.Store(false)
	o.wantBooks("take room@acme", "keep room@acme", "take car@globex", "keep car@globex", "take seat", "keep seat")
}

func TestATransactionHasTheUsersIDMemoAndSearchAttributes(t *testing.T) {
	o := &office{trial: newTrial(t)}
	id, customer := "order/"+o.key, temporal.NewSearchAttributeKeyKeyword("Customer")
	_, err := coordinator.Client.OperatorService().AddSearchAttributes(o.ctx, &operatorservice.AddSearchAttributesRequest{
		Namespace: "default", SearchAttributes: map[string]enums.IndexedValueType{
			"Customer": enums.INDEXED_VALUE_TYPE_KEYWORD,
		},
	})
	o.check(err)
	o.open(func(ctx workflow.Context) error {
		options := workflows.BeginOptions{
			Name: "trip", Participants: o.holds("room"), WorkflowID: id, Memo: map[string]any{"customer": "acme"},
			SearchAttributes: temporal.NewSearchAttributes(customer.ValueSet("acme")),
		}
		err := workflows.Atom(ctx, options, func(ctx workflow.Context) error {
			inner, err := workflows.Begin(ctx, btp.Atom, workflows.BeginOptions{
				Under: workflows.ContextOf(ctx), Participants: o.holds("car"),
			})
			if err == nil {
				o.note("inner=" + inner.ID())
			}
			return err
		})
		options.Participants = o.holds("another room")
		return errors.Join(err, workflows.Atom(ctx, options, nil))
	})
	kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, o.run().Get(o.ctx, nil)).Text, "has been used by another workflow")
	o.wantBooks("take room", "keep room", "take car", "keep car")

	described, err := o.temporal.DescribeWorkflowExecution(o.ctx, id, "")
	o.check(err)
	info := described.GetWorkflowExecutionInfo()
	var memo, attribute string
	o.check(o.gateway.ConverterFor(o.key).FromPayload(info.GetMemo().GetFields()["customer"], &memo))
	o.check(converter.GetDefaultDataConverter().FromPayload(info.GetSearchAttributes().GetIndexedFields()["Customer"],
		&attribute))
	kit.Equal(t, "the memo and the attribute", memo+" "+attribute, "acme acme")
	kit.Equal(t, "the row in lists", o.gateway.SummaryIn(info).Name, "trip")
	// The memo with which the workflow started, before it wrote its own.
	history := o.temporal.GetWorkflowHistory(o.ctx, id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	kit.Equal(t, "it has a history", history.HasNext(), true)
	first, err := history.Next()
	o.check(err)
	info.Memo = first.GetWorkflowExecutionStartedEventAttributes().GetMemo()
	kit.Equal(t, "its first row", o.gateway.SummaryIn(info).Name, "trip")
}

func TestAResetSellsOnceWhicheverTransactionsHaveChosenIDs(t *testing.T) {
	for name, named := range map[string][]string{"the first": {"first"}, "the second": {"second"},
		"both": {"first", "second"}} {
		t.Run(name, func(t *testing.T) {
			o := &office{trial: newTrial(t)}
			options := func(name string) workflows.BeginOptions {
				options := workflows.BeginOptions{Participants: o.holds(name)}
				if slices.Contains(named, name) {
					options.WorkflowID = o.key + "/" + name
				}
				return options
			}
			o.open(func(ctx workflow.Context) error {
				err := workflows.Atom(ctx, options("first"), func(ctx workflow.Context) error {
					// The first transaction would go through, were it begun again.
					if info := workflow.GetInfo(ctx); info.OriginalRunID == info.WorkflowExecution.RunID {
						return btp.ErrCancelled
					}
					return nil
				})
				if err == nil {
					return nil
				}
				return workflows.Atom(ctx, options("second"), nil)
			})
			o.check(o.run().Get(o.ctx, nil))
			o.reset(o.tasks()[0], false)
			o.check(o.temporal.GetWorkflow(o.ctx, o.key, "").Get(o.ctx, nil))
			kit.Equal(t, "the sales", []int{o.count("keep first"), o.count("keep second")}, []int{0, 1})
		})
	}
}

func TestAResetReplacesAnUndecidedTransactionThatHasAChosenID(t *testing.T) {
	o := &office{trial: newTrial(t)}
	o.open(func(ctx workflow.Context) error {
		room := workflows.Hold("room", "room", o.Take, o.Keep, o.Free)
		options := workflows.BeginOptions{Participants: workflows.List(room), WorkflowID: o.key + "/order"}
		return workflows.Cohesion(ctx, options, func(ctx workflow.Context, tx *workflows.Transaction) (btp.Selection, error) {
			_, err := room.Offer(ctx)
			o.note(tx.ID() + "=held")
			if info := workflow.GetInfo(ctx); info.OriginalRunID == info.WorkflowExecution.RunID {
				return btp.All(), tx.Lost(ctx, btp.All()).Get(ctx, nil)
			}
			return btp.Only(room.ID()), err
		})
	})
	o.run()
	o.value(o.key + "/order")
	o.reset(o.tasks()[0], false)
	o.check(o.temporal.GetWorkflow(o.ctx, o.key, "").Get(o.ctx, nil))
	o.value(o.key + "/order-2")
	kit.Equal(t, "the holds, frees and sales", []int{
		o.count("take room"), o.count("free room"), o.count("keep room"),
	}, []int{2, 1, 1})
}

func TestAWatchOutlastsTheEndOfTheTransactionsWorkflow(t *testing.T) {
	o := &office{trial: newTrial(t)}
	o.open(func(ctx workflow.Context) error {
		return workflows.Cohesion(ctx, workflows.BeginOptions{Participants: o.holds("room")},
			func(ctx workflow.Context, tx *workflows.Transaction) (btp.Selection, error) {
				_, err := tx.Prepare(ctx, btp.All())
				lost := tx.Lost(ctx, btp.All())
				o.note("tx=" + tx.ID())
				err = errors.Join(err, lost.Get(ctx, nil))
				o.note(fmt.Sprint("cancelled=", errors.Is(err, btp.ErrCancelled)))
				return btp.All(), err
			})
	})
	o.run()
	o.terminate(o.value("tx"))
	o.check(o.gateway.Retry(o.ctx, o.value("tx")))
	kit.Equal(t, "the workflow heard of the cancel", o.value("cancelled"), "true")
}
