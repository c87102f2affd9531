package userflows

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func register(w sdkworker.Worker) {
	for _, run := range []any{Terminator, Supplier, Workshop} {
		w.RegisterWorkflow(run)
	}
	for _, run := range []any{Note, Hold, Sell, Free, Call} {
		w.RegisterActivity(run)
	}
}

// books is what one test's activities have done. An activity waits after its entry while that is barred.
type books struct {
	key     string
	mu      sync.Mutex
	entries []string
	bars    map[string]chan struct{}
}

var shelf sync.Map

func openBooks() *books {
	b := &books{key: rand.Text(), bars: map[string]chan struct{}{}}
	shelf.Store(b.key, b)
	return b
}

func (b *books) read() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.entries)
}

func (b *books) bar(entry string) (lift func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	bar := make(chan struct{})
	b.bars[entry] = bar
	return func() { close(bar) }
}

func Note(ctx context.Context, key, entry string) error {
	found, _ := shelf.Load(key)
	b := found.(*books)
	b.mu.Lock()
	b.entries = append(b.entries, entry)
	bar, barred := b.bars[entry]
	b.mu.Unlock()
	if barred {
		select {
		case <-bar:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

type item struct{ Books, Name string }

func Hold(ctx context.Context, w workflows.Work[item]) (workflows.Offer, error) {
	return workflows.Offer{}, Note(ctx, w.Data.Books, "hold "+w.Data.Name)
}

func Sell(ctx context.Context, w workflows.Work[item]) error {
	return Note(ctx, w.Data.Books, "sell "+w.Data.Name)
}

func Free(ctx context.Context, w workflows.Work[item]) error {
	return Note(ctx, w.Data.Books, "free "+w.Data.Name)
}

func Call(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, nil)
	if err != nil {
		return err
	}
	response, err := (&http.Client{Transport: client.Transport(nil)}).Do(request)
	if err != nil {
		return temporal.NewNonRetryableApplicationError(err.Error(), "", nil)
	}
	return response.Body.Close()
}

// proceed is the signal that the step "pause" waits for.
const proceed = "proceed"

// plan is the steps that a Terminator takes.
type plan struct {
	Books   string
	Options workflows.BeginOptions
	Steps   []string
	URL     string
	Tx      *workflows.Transaction
}

func steps(names ...string) plan { return plan{Steps: names} }

// Terminator returns what came of its last step.
func Terminator(ctx workflow.Context, p plan) (_ string, err error) {
	ctx = workflow.WithStartToCloseTimeout(ctx, kit.Timeout)
	if p.Tx == nil {
		if p.Tx, err = workflows.Begin(ctx, btpxml.Atom, p.Options); err != nil {
			return "", err
		}
		err = p.note(ctx, "tx", p.Tx.ID())
	}
	for ctx = p.Tx.Bind(ctx); err == nil && len(p.Steps) > 0; {
		step := p.Steps[0]
		switch p.Steps = p.Steps[1:]; step {
		case "fail":
			return "", errors.New("a failure in the application")
		case "continue":
			return "", workflow.NewContinueAsNewError(ctx, Terminator, p)
		}
		err = p.take(ctx, step)
	}
	if ctx.Err() != nil {
		return "", err
	}
	return describe(err), nil
}

func (p plan) take(ctx workflow.Context, step string) (err error) {
	var id string
	switch step {
	case "pause":
		signals := workflow.GetSignalChannel(ctx, proceed)
		if err = p.note(ctx, "paused", "yes"); err == nil {
			err = workflow.Await(ctx, func() bool { return signals.Len() > 0 })
		}
		return err
	case "prepare":
		_, err = p.Tx.Prepare(ctx, btp.All())
		return err
	case "confirm":
		return p.Tx.Confirm(ctx, btp.All())
	case "decide":
		return p.Tx.Decide(ctx, btp.All())
	case "wait":
		return p.Tx.Wait(ctx)
	case "call":
		return workflow.ExecuteActivity(ctx, Call, p.URL).Get(ctx, nil)
	case "supplier":
		return workflow.ExecuteChildWorkflow(ctx, Supplier, p).Get(ctx, nil)
	case "workshop":
		id, err = workflows.Enlist(ctx, workflows.Inferior{Workflow: Workshop}, item{p.Books, step})
	default:
		id, err = workflows.Enlist(ctx, workflows.Inferior{Name: step, Prepare: Hold, Confirm: Sell, Cancel: Free}, item{p.Books, step})
	}
	if err != nil {
		return err
	}
	return p.note(ctx, step, id)
}

func (p plan) note(ctx workflow.Context, name, value string) error {
	return workflow.ExecuteActivity(ctx, Note, p.Books, name+"="+value).Get(ctx, nil)
}

func describe(err error) string {
	if _, mixed := errors.AsType[*btp.MixedError](err); mixed {
		return "mixed"
	}
	if errors.Is(err, btp.ErrCancelled) {
		return "cancelled"
	}
	return fmt.Sprint(err)
}

// Supplier nests a node under the CONTEXT that it inherits, and leaves it to its Superior.
func Supplier(ctx workflow.Context, p plan) (err error) {
	p.Tx, err = workflows.Begin(ctx, btpxml.Cohesion, workflows.BeginOptions{Under: workflows.ContextOf(ctx), Detached: true})
	if err != nil {
		return err
	}
	return p.take(workflow.WithStartToCloseTimeout(p.Tx.Bind(ctx), kit.Timeout), "part")
}

// Workshop is an Inferior that stays open after its outcome.
func Workshop(ctx workflow.Context, e workflows.Enlistment[item]) error {
	ctx = workflow.WithStartToCloseTimeout(ctx, kit.Timeout)
	with := func(activity any) func(workflow.Context, workflows.Work[item]) error {
		return func(ctx workflow.Context, w workflows.Work[item]) error {
			return workflow.ExecuteActivity(ctx, activity, w).Get(ctx, nil)
		}
	}
	_, err := e.Serve(ctx, workflows.Steps[item]{
		Prepare: func(ctx workflow.Context, w workflows.Work[item]) (workflows.Offer, error) {
			return workflows.Offer{}, with(Hold)(ctx, w)
		},
		Confirm: with(Sell), Cancel: with(Free),
	})
	return errors.Join(err, workflow.Sleep(ctx, time.Minute))
}
