package main

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders"
	"github.com/temporal-btp/btp/workflows"
)

var (
	errStalled = errors.New("the step is stalled")
	errRefused = temporal.NewNonRetryableApplicationError("the item is out of stock", "OutOfStock", nil)
)

// stepErrors holds the errors with which a step resigns or reports a hazard. Packages workflows and
// participant each have their own.
type stepErrors struct{ resign, hazard error }

// doStep enters a step in the books, unless the Item stalls or misbehaves there.
func (s *shop) doStep(item orders.Item, step orders.Step, errs stepErrors) error {
	switch {
	case s.books.Stalls(item, step):
		return errors.Join(errStalled, s.books.Write(item, orders.Stalled, ""))
	case step == orders.PrepareStep && item.Behaviour == orders.Refuses:
		return errRefused
	case step == orders.PrepareStep && item.Behaviour == orders.Resigns:
		return errs.resign
	case step == orders.ConfirmStep && item.Behaviour == orders.Hazard:
		return errs.hazard
	default:
		return s.books.Write(item, step, "")
	}
}

// expiry returns when an Item's offer lapses, which for most is never.
func expiry(item orders.Item) time.Time {
	if item.Behaviour == orders.Expires {
		return time.Now().Add(time.Second)
	}
	return time.Time{}
}

func (s *shop) registerActivities(w sdkworker.Worker) {
	errs := stepErrors{resign: workflows.ErrResign, hazard: workflows.ErrHazard}
	w.RegisterActivityWithOptions(func(_ context.Context, work workflows.Work[orders.Item]) (workflows.Offer, error) {
		return workflows.Offer{Expires: expiry(work.Data)}, s.doStep(work.Data, orders.PrepareStep, errs)
	}, activity.RegisterOptions{Name: string(orders.PrepareStep)})

	for _, step := range []orders.Step{orders.ConfirmStep, orders.CancelStep} {
		w.RegisterActivityWithOptions(func(_ context.Context, work workflows.Work[orders.Item]) error {
			return s.doStep(work.Data, step, errs)
		}, activity.RegisterOptions{Name: string(step)})
	}
	w.RegisterActivityWithOptions(callService, activity.RegisterOptions{Name: orders.CallActivity})
}
