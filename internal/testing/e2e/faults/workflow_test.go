package faults

import (
	"context"
	"encoding/json"
	"errors"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// runWorkflow has the worker run a deal. The application is told what the workflow's last run returns.
func (s *site) runWorkflow(ctx context.Context, d *deal) error {
	input, err := s.describe(d)
	if err != nil {
		return err
	}
	options := sdkclient.StartWorkflowOptions{
		ID: d.name, TaskQueue: workerQueue, WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
	}
	err = kit.Await(ctx, func() error {
		_, err := s.temporal.ExecuteWorkflow(ctx, options, runDeal, input)
		return err
	})
	if err != nil {
		return err
	}
	if err := s.interfereWithWorkflow(ctx, d); err != nil {
		return err
	}
	ctx, stop := context.WithTimeout(ctx, d.requestTimeout)
	defer stop()
	var result progress
	// A workflow that fails, is terminated or never returns tells its application nothing.
	_ = kit.Await(ctx, func() error {
		err := s.temporal.GetWorkflow(ctx, d.name, "").Get(ctx, &result)
		if _, outage := errors.AsType[serviceerror.ServiceError](err); outage {
			return err
		}
		return nil
	})
	d.told = notKnown
	if result.Told != "" {
		d.id = result.ID
		d.told = result.Told
	}
	return nil
}

func (s *site) describe(d *deal) (workflowDeal, error) {
	input := workflowDeal{
		Name: d.name, Kind: d.kind, Limit: d.limit, Dawdle: d.dawdle, PrepareFirst: d.prepareFirst, ReportHazard: d.reportHazard,
	}
	for _, i := range d.items {
		i.chosen = d.kind == btpxml.Atom || i.wanted
		d.askedToConfirm = d.askedToConfirm || i.chosen && !d.cancels
		described := workflowItem{Order: i.order, Via: i.via, Chosen: i.chosen, URL: s.shops[i.shop].url(), Lenient: d.lenient}
		if i.via != viaShop && i.via != viaEnlist {
			text, err := json.Marshal(s.describeSteps(i))
			if err := errors.Join(err, json.Unmarshal(text, &described.Steps)); err != nil {
				return input, err
			}
		}
		input.Items = append(input.Items, described)
	}
	input.Cancels = !d.askedToConfirm
	return input, nil
}

// awaitGathered returns the workflow's progress once it has added its items, or has ended without.
func (s *site) awaitGathered(ctx context.Context, d *deal) (progress, error) {
	var p progress
	err := kit.Await(ctx, func() error {
		run, err := s.temporal.DescribeWorkflowExecution(ctx, d.name, "")
		if err != nil || run.GetWorkflowExecutionInfo().GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_FAILED {
			return err
		}
		answer, err := s.temporal.QueryWorkflow(ctx, d.name, "", queryProgress)
		if err == nil {
			err = answer.Get(&p)
		}
		if err == nil && !p.Gathered {
			err = errors.New("the workflow is still adding its items")
		}
		return err
	})
	return p, err
}
