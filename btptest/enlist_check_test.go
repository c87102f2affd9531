package btptest_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

type (
	order   struct{ Item string }
	payment struct{ Cents int }
)

func prepareOf[T any](context.Context, T) (workflows.Offer, error) { return workflows.Offer{}, nil }

func applyOf[T any](context.Context, T) error { return nil }

func TestEnlistRefusesFunctionsThatCouldNotRun(t *testing.T) {
	prepare := prepareOf[workflows.Work[order]]
	for name, c := range map[string]struct {
		inferior workflows.Inferior
		want     string
	}{
		"other data":         {workflows.Inferior{Prepare: prepareOf[workflows.Work[string]]}, "Inferior.Prepare takes a workflows.Work[string]"},
		"another struct":     {workflows.Inferior{Prepare: prepare, Confirm: applyOf[workflows.Work[payment]]}, "Inferior.Confirm takes"},
		"no Work":            {workflows.Inferior{Prepare: prepare, Cancel: applyOf[order]}, "Inferior.Cancel takes"},
		"swapped":            {workflows.Inferior{Prepare: applyOf[workflows.Work[order]], Confirm: prepare}, "changed places"},
		"no offer":           {workflows.Inferior{Prepare: func(context.Context) (string, error) { return "", nil }}, "returns a string"},
		"no error":           {workflows.Inferior{Prepare: prepare, Cancel: func(context.Context) {}}, "must return an error"},
		"workflow code":      {workflows.Inferior{Prepare: func(workflow.Context) error { return nil }}, "must be an activity"},
		"another enlistment": {workflows.Inferior{Workflow: func(workflow.Context, workflows.Enlistment[int]) error { return nil }}, "Inferior.Workflow takes"},
		"an activity":        {workflows.Inferior{Workflow: prepare}, "must take a workflow.Context"},
	} {
		t.Run(name, func(t *testing.T) {
			err := newRig().run(t, btp.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
				_, err := workflows.Enlist(tx.Bind(ctx), c.inferior, order{"crane"})
				return err
			})
			kit.Contains(t, fmt.Sprint(err), c.want)
		})
	}
}

func holdAny(_ context.Context, w workflows.Work[map[string]string]) (workflows.Offer, error) {
	return workflows.NewOffer("hold on " + w.Data["Item"])
}

func TestConfirmAndCancelGetWhatPrepareReturned(t *testing.T) {
	for name, decide := range map[string]func(*workflows.Transaction, workflow.Context) error{
		"confirm": func(tx *workflows.Transaction, ctx workflow.Context) error { return tx.Confirm(ctx, btp.All()) },
		"cancel": func(tx *workflows.Transaction, ctx workflow.Context) error {
			_, err := tx.Prepare(ctx, btp.All())
			return errors.Join(err, tx.Cancel(ctx))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig()
			var got string
			r.env.RegisterActivity(holdAny)
			r.env.RegisterActivityWithOptions(func(_ context.Context, w workflows.Work[order]) error {
				return w.Offer.Get(&got)
			}, activity.RegisterOptions{Name: "End"})
			kit.Must(t, r.run(t, btp.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
				// Prepare takes the data as another type that JSON allows.
				_, err := workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Prepare: holdAny, Confirm: "End", Cancel: "End"}, order{"crane"})
				return errors.Join(err, decide(tx, ctx))
			}))
			kit.Equal(t, "the offer", got, "hold on crane")
		})
	}
}

// fakeChildren stands in for the child workflows named "Rest", since a test environment is slow with thousands.
type fakeChildren struct {
	interceptor.WorkerInterceptorBase
	closed bool
}

func (f *fakeChildren) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &fakeInbound{interceptor.WorkflowInboundInterceptorBase{Next: next}, f}
}

type fakeInbound struct {
	interceptor.WorkflowInboundInterceptorBase
	children *fakeChildren
}

func (f *fakeInbound) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return f.Next.Init(&fakeOutbound{interceptor.WorkflowOutboundInterceptorBase{Next: next}, f.children})
}

type fakeOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
	children *fakeChildren
}

func (f *fakeOutbound) ExecuteChildWorkflow(ctx workflow.Context, name string, args ...any) workflow.ChildWorkflowFuture {
	if name == "Rest" {
		return fakeChild{children: f.children}
	}
	return f.Next.ExecuteChildWorkflow(ctx, name, args...)
}

type fakeChild struct {
	workflow.ChildWorkflowFuture
	children *fakeChildren
}

func (f fakeChild) IsReady() bool { return f.children.closed }

func TestEnlistIsRefusedBeforeTemporalsLimitOnChildren(t *testing.T) {
	r := &rig{env: newEnvironment()}
	var children fakeChildren
	coordinator := btptest.New(r.env)
	r.env.SetWorkerOptions(worker.Options{
		Interceptors: []interceptor.WorkerInterceptor{&children, coordinator.Interceptor()}, DeadlockDetectionTimeout: kit.Timeout,
	})
	r.env.RegisterActivity(holdAny)
	var atTheLimit error
	kit.Must(t, r.run(t, btp.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		for range 1989 {
			workflow.ExecuteChildWorkflow(ctx, "Rest")
		}
		_, atTheLimit = workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Prepare: holdAny}, order{})
		children.closed = true
		_, err := workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Prepare: holdAny}, order{})
		return errors.Join(err, tx.Confirm(ctx, btp.All()))
	}))
	kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, atTheLimit).Text, "limit of 1990 pending child workflows")
}
