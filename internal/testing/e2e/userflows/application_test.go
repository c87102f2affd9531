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
	for _, run := range []any{Note, Hold, Sell, Free, Call, HoldStep, SellStep, FreeStep} {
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

func (b *books) barred(entry string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	select {
	case <-b.bars[entry]:
		return false
	default:
		return b.bars[entry] != nil
	}
}

func openedBooks(key string) *books {
	found, _ := shelf.Load(key)
	return found.(*books)
}

func Note(ctx context.Context, key, entry string) error {
	b := openedBooks(key)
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

// enter notes a step, and which Inferior ran it. A step of the item "broken" fails while it is barred.
func (i item) enter(ctx context.Context, step, inferiorID string) error {
	entry := step + " " + i.Name
	if i.Name == "broken" && openedBooks(i.Books).barred(entry) {
		return errors.New("the till is jammed")
	}
	if i.Name == "sold out" && step == "hold" {
		return temporal.NewNonRetryableApplicationError("sold out", "Stock", nil)
	}
	return errors.Join(Note(ctx, i.Books, entry+" by="+inferiorID), Note(ctx, i.Books, entry))
}

func HoldStep(ctx context.Context, in workflows.PrepareInput[item]) (string, error) {
	return "held", in.Data.enter(ctx, "hold", in.ID)
}

func SellStep(ctx context.Context, in workflows.ConfirmInput[item, string]) error {
	return in.Data.enter(ctx, "sell", in.ID)
}

func FreeStep(ctx context.Context, in workflows.CancelInput[item, string]) error {
	return in.Data.enter(ctx, "free", in.ID)
}

func stepsFor(i item) workflows.Participant {
	return workflows.ActivitySteps(i.Name, i, HoldStep, SellStep, FreeStep)
}

// randomName differs after a reset.
func randomName(ctx workflow.Context) (name string) {
	_ = workflow.SideEffect(ctx, func(workflow.Context) any { return rand.Text() }).Get(&name)
	return name
}

func Hold(ctx context.Context, w workflows.Work[item]) (workflows.Offer, error) {
	return workflows.Offer{}, w.Data.enter(ctx, "hold", w.ID)
}

func Sell(ctx context.Context, w workflows.Work[item]) error {
	return w.Data.enter(ctx, "sell", w.ID)
}

func Free(ctx context.Context, w workflows.Work[item]) error {
	return w.Data.enter(ctx, "free", w.ID)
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
	// Activities is the task queue of the activities, if not the workflow's own.
	Activities string
}

func steps(names ...string) plan { return plan{Steps: names} }

// Terminator returns what came of its last step.
func Terminator(ctx workflow.Context, p plan) (_ string, err error) {
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{TaskQueue: p.Activities, StartToCloseTimeout: kit.Timeout})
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
	case "pause unnoted":
		workflow.GetSignalChannel(ctx, proceed).Receive(ctx, nil)
		return nil
	case "status":
		_, err = p.Tx.Status(ctx)
		return err
	case "add":
		_, err = p.Tx.Add(ctx, stepsFor(item{p.Books, step}))
		return err
	case "add random":
		_, err = p.Tx.Add(ctx, stepsFor(item{p.Books, randomName(ctx)}))
		return err
	case "random":
		id, err = workflows.Enlist(ctx, workflows.Inferior{Prepare: Hold, Confirm: Sell, Cancel: Free}, item{p.Books, randomName(ctx)})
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
