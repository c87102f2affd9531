package upgrade

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	historypb "go.temporal.io/api/history/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders"
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// order is one run of a scenario at a site.
type order struct {
	scenario
	site *site
	// shop places the order, if no workflow does.
	shop *rig.Process
	// placed lacks the Node of a workflow's order until checkWaiting has learnt it.
	placed orders.Placed
	// root is the first run of the workflow that placed the order, or else the latest run of its node.
	root workflow.Execution
}

// newOrders gives each scenario an order whose ID starts with a prefix.
func (s *site) newOrders(prefix string, scenarios ...scenario) []*order {
	var all []*order
	for _, sc := range scenarios {
		spec := orders.Order{ID: prefix + sc.name, Type: btpxml.Atom, Calls: sc.calls, Deferred: sc.deferred}
		spec.Keyed = sc.workflow == "" && !sc.deferred
		if sc.cohesion {
			spec.Type = btpxml.Cohesion
		}
		for at, i := range sc.items {
			spec.Items = append(spec.Items, orders.Item{Order: spec.ID, Name: strconv.Itoa(at), Via: i.via, Stall: i.stall, Behaviour: i.behaviour})
		}
		all = append(all, &order{scenario: sc, site: s, shop: s.old.shop, placed: orders.Placed{Order: spec}})
	}
	return all
}

// place starts the order's workflow, or has its shop place it through package client.
func (o *order) place(ctx context.Context) error {
	spec := o.placed.Order
	if o.workflow == "" {
		placed, err := orders.Post[orders.Placed](ctx, http.DefaultClient, o.shop.URL("/place"), spec)
		if err != nil {
			return err
		}
		o.placed = placed
		o.root = workflow.Execution{ID: placed.Node}
		return nil
	}
	run, err := o.site.temporal.ExecuteWorkflow(ctx, sdkclient.StartWorkflowOptions{ID: spec.ID, TaskQueue: orders.TaskQueue}, o.workflow, spec)
	if err != nil {
		return err
	}
	o.root = workflow.Execution{ID: spec.ID, RunID: run.GetRunID()}
	return nil
}

// checkWaiting returns nil once the workflow, the transaction and the rows are as the scenario leaves them.
func (o *order) checkWaiting(ctx context.Context) error {
	for _, item := range o.placed.Order.Items {
		if item.Stall != "" && !o.site.books.Has(item, orders.Stalled) {
			return fmt.Errorf("item %s has not stalled", item.Name)
		}
	}
	if o.workflow != "" {
		progress, err := query[orders.Progress](ctx, o.site, o.root.ID, orders.QueryProgress)
		if err != nil {
			return err
		}
		o.placed.Node = progress.Node
		if slices.Contains(o.calls, orders.Pause) && progress.Call != orders.Pause {
			return fmt.Errorf("the workflow is at %q", progress.Call)
		}
	}
	status, err := query[btp.Status](ctx, o.site, o.placed.Node, btp.QueryStatus)
	if err != nil {
		return err
	}
	if status.State != o.state {
		return fmt.Errorf("the transaction is %s, not %s", status.State, o.state)
	}
	for at, item := range o.placed.Order.Items {
		if want := o.items[at].row; want != "" {
			got, err := orders.Post[btpxml.State](ctx, http.DefaultClient, o.site.shopURL+"/row", item)
			if got != want {
				return errors.Join(fmt.Errorf("the row of item %s is %s, not %s", item.Name, got, want), err)
			}
		}
	}
	return nil
}

func query[T any](ctx context.Context, s *site, workflowID, name string) (result T, err error) {
	value, err := s.temporal.QueryWorkflow(ctx, workflowID, "", name)
	if err == nil {
		err = value.Get(&result)
	}
	return result, err
}

// letGoOn lets the order's stalled steps succeed, and its workflow go on.
func (o *order) letGoOn(ctx context.Context) error {
	temporal := o.site.temporal
	var err error
	switch {
	case o.resume == byCancellingTheWorkflow:
		err = temporal.CancelWorkflow(ctx, o.root.ID, "")
	case o.resume == bySignallingTheNode:
		err = temporal.SignalWorkflow(ctx, o.placed.Node, "", btp.SignalConfirmTransaction, nil)
	case o.workflow != "" && slices.Contains(o.calls, orders.Pause):
		err = temporal.SignalWorkflow(ctx, o.root.ID, "", orders.SignalResume, nil)
	}
	return errors.Join(err, o.site.books.Resume(o.placed.Order.ID))
}

// belief waits for what the application takes the outcome to be.
func (o *order) belief(ctx context.Context) (outcome btp.Outcome, err error) {
	if o.workflow == "" {
		for {
			outcome, err = orders.Post[btp.Outcome](ctx, http.DefaultClient, o.site.shopURL+"/finish", o.placed)
			if !errors.Is(err, orders.ErrUnavailable) {
				return outcome, err
			}
		}
	}
	err = o.site.temporal.GetWorkflow(ctx, o.root.ID, o.root.RunID).Get(ctx, &outcome)
	return outcome, err
}

// resolve has an operator settle a mixed outcome, which has to be listed as needing attention first.
func (o *order) resolve(ctx context.Context, b *tree) error {
	return kit.Await(ctx, func() error {
		listed, err := o.site.command(ctx, b, "list", "--attention", "--json")
		if err != nil {
			return err
		}
		if !strings.Contains(listed, o.placed.Node) {
			return fmt.Errorf("the mixed outcome is not listed: %s", listed)
		}
		_, err = o.site.command(ctx, b, "resolve", o.placed.Node, "--note", "refunded")
		return err
	})
}

// checkBooks returns nil if each item has the outcome that the scenario gives it, and not the other.
func (o *order) checkBooks() error {
	for at, item := range o.placed.Order.Items {
		for _, step := range []orders.Step{orders.ConfirmStep, orders.CancelStep} {
			if has := o.site.books.Has(item, step); has != (step == o.items[at].ends) {
				return fmt.Errorf("item %s should end with %q, and the books show %s: %t", item.Name, o.items[at].ends, step, has)
			}
		}
	}
	return nil
}

// checkClosed returns nil once every workflow of the order has completed.
func (o *order) checkClosed(ctx context.Context) error {
	all, err := o.site.historiesFrom(ctx, o.root)
	for _, history := range all {
		last := history.Events[len(history.Events)-1]
		if last.GetWorkflowExecutionCompletedEventAttributes() == nil && last.GetWorkflowExecutionContinuedAsNewEventAttributes() == nil {
			return fmt.Errorf("a %s workflow is at %s", workflowType(history), last.GetEventType())
		}
	}
	return err
}

// historiesFrom returns the history of a run, and those of its later runs and its descendants.
func (s *site) historiesFrom(ctx context.Context, run workflow.Execution) ([]*historypb.History, error) {
	history, err := histories.Fetch(ctx, s.temporal, run)
	if err != nil {
		return nil, err
	}
	all := []*historypb.History{history}
	for _, event := range history.GetEvents() {
		var next workflow.Execution
		if child := event.GetChildWorkflowExecutionStartedEventAttributes().GetWorkflowExecution(); child != nil {
			next = workflow.Execution{ID: child.GetWorkflowId(), RunID: child.GetRunId()}
		} else if continued := event.GetWorkflowExecutionContinuedAsNewEventAttributes(); continued != nil {
			next = workflow.Execution{ID: run.ID, RunID: continued.GetNewExecutionRunId()}
		} else {
			continue
		}
		more, err := s.historiesFrom(ctx, next)
		if err != nil {
			return nil, err
		}
		all = append(all, more...)
	}
	return all, nil
}

func workflowType(history *historypb.History) string {
	return history.GetEvents()[0].GetWorkflowExecutionStartedEventAttributes().GetWorkflowType().GetName()
}
