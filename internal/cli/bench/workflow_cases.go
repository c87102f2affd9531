package bench

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/workflows"
)

// The workflows and activities of the cases that run a transaction from a user's workflow. Like the
// hand-written one, each workflow takes the URLs of the two peers.
const (
	atomWorkflowName     = "bench.Atom"
	stepsWorkflowName    = "bench.Steps"
	httpWorkflowName     = "bench.HTTP"
	cohesionWorkflowName = "bench.Cohesion"
	joinActivityName     = "bench.Join"
)

func (r *rig) registerWorkflowCases(w worker.Worker) {
	w.RegisterWorkflowWithOptions(callParticipants, workflow.RegisterOptions{Name: atomWorkflowName})
	w.RegisterWorkflowWithOptions(r.runActivitySteps, workflow.RegisterOptions{Name: stepsWorkflowName})
	w.RegisterWorkflowWithOptions(runHTTPSteps, workflow.RegisterOptions{Name: httpWorkflowName})
	w.RegisterWorkflowWithOptions(r.bookCheapest, workflow.RegisterOptions{Name: cohesionWorkflowName})
	w.RegisterActivityWithOptions(r.call, activity.RegisterOptions{Name: joinActivityName})
	w.RegisterActivity(r.prepareStep)
	w.RegisterActivity(r.confirmStep)
	w.RegisterActivity(r.cancelStep)
}

// inWorkflow returns a Case's run function for one of those workflows.
func inWorkflow(name string) func(context.Context, *rig, int) error {
	return func(ctx context.Context, r *rig, _ int) error {
		return r.execute(ctx, name, []string{r.peers[0].url, r.peers[1].url})
	}
}

func callParticipants(ctx workflow.Context, peers []string) error {
	ctx = workflow.WithStartToCloseTimeout(ctx, callTimeout)
	return workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) (err error) {
		var calls []workflow.Future
		for _, url := range peers {
			calls = append(calls, workflow.ExecuteActivity(ctx, joinActivityName, url+oneShotPath))
		}
		for _, call := range calls {
			err = errors.Join(err, call.Get(ctx, nil))
		}
		return err
	})
}

func (r *rig) runActivitySteps(ctx workflow.Context, peers []string) error {
	var o workflows.BeginOptions
	for _, url := range peers {
		o.Participants = append(o.Participants, workflows.ActivitySteps(url, url+btpPath, r.prepareStep, r.confirmStep, r.cancelStep))
	}
	return workflows.Atom(workflow.WithStartToCloseTimeout(ctx, callTimeout), o, nil)
}

// bookCheapest is the README's workflow.
func (r *rig) bookCheapest(ctx workflow.Context, peers []string) error {
	var o workflows.BeginOptions
	for _, url := range peers {
		o.Participants = append(o.Participants, workflows.ActivitySteps(url, url+btpPath, r.prepareStep, r.confirmStep, r.cancelStep))
	}
	tx, err := workflows.Begin(workflow.WithStartToCloseTimeout(ctx, callTimeout), btp.Cohesion, o)
	if err != nil {
		return err
	}
	offers, err := btp.Offers[quote](tx.Prepare(ctx, btp.All()))
	if err != nil {
		return err
	}
	best := slices.MinFunc(offers, func(a, b btp.Offer[quote]) int { return a.Value.Price - b.Value.Price })
	return tx.Confirm(ctx, btp.Only(best.ID))
}

// quote is what a prepare step offers.
type quote struct{ Price int }

// The steps make the same calls as the hand-written workflow's activities.

func (r *rig) prepareStep(ctx context.Context, in workflows.PrepareInput[string]) (quote, error) {
	return quote{Price: rand.N(100)}, r.callPeer(ctx, in.Data, btpxml.Prepare)
}

func (r *rig) confirmStep(ctx context.Context, in workflows.ConfirmInput[string, quote]) error {
	return r.callPeer(ctx, in.Data, btpxml.Confirm)
}

func (r *rig) cancelStep(ctx context.Context, in workflows.CancelInput[string, quote]) error {
	return r.callPeer(ctx, in.Data, btpxml.Cancel)
}

func runHTTPSteps(ctx workflow.Context, peers []string) error {
	var o workflows.BeginOptions
	for _, url := range peers {
		o.Participants = append(o.Participants, workflows.HTTPSteps(url, map[string]int{"nights": 3}, workflows.HTTPRequests{
			Prepare: workflows.HTTPRequest{URL: url + holdsPath},
			Confirm: workflows.HTTPRequest{URL: url + holdsPath + "/{id}/confirm"},
			Cancel:  workflows.HTTPRequest{URL: url + holdsPath + "/{id}/cancel"},
		}))
	}
	return workflows.Atom(ctx, o, nil)
}
