// Package trial runs the steps of one service with no transaction, so that a person can see what a definition does.
package trial

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"time"

	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/steps"
)

// How a trial can end other than as it was asked to.
var (
	ErrRefused  = errors.New("the service refused")
	ErrMixed    = errors.New("the outcome would be mixed")
	ErrNotKnown = errors.New("the state of the hold is not known, so look for it at the service")
)

// Trial is one run of a service's steps. Its requests are real, and have real effects.
type Trial struct {
	Caller  catalogue.Caller
	Service string
	// Work holds the data, the terms and the earlier offers.
	Work steps.Work
	// Confirm asks to confirm, where a trial would otherwise cancel.
	Confirm bool
	// Attempts is how often a step is sent at most, and Pause is the wait before each repeat.
	Attempts int
	Pause    time.Duration
	Out      io.Writer

	info  steps.ServiceInfo
	offer map[string]json.RawMessage
}

// Run prints each request and its answer. It returns nil if the hold has ended as asked.
func (t Trial) Run(ctx context.Context) error {
	var err error
	if t.info, err = t.Caller.Catalogue.Services().Find(t.Service); err != nil {
		return err
	}
	if t.info.Shape == steps.Final && !t.Confirm {
		return fmt.Errorf("%s is a final, which cannot be undone: to run it, pass --confirm", t.Service)
	}
	t.Work.ID, t.offer = "urn:btp:trial:"+rand.Text(), map[string]json.RawMessage{}
	t.Caller.Observe = func(e catalogue.Exchange) { printExchange(t.Out, e) }
	if !t.info.HasPrepare {
		return t.finish(ctx)
	}
	switch prepared := t.step(ctx, steps.Prepare); {
	case prepared.Verdict == steps.Held, prepared.Verdict == steps.Confirmed && t.info.Shape != steps.Hold:
		return t.finish(ctx)
	case prepared.Verdict == steps.Confirmed && t.Confirm:
		return nil
	case prepared.Verdict == steps.Confirmed:
		return fmt.Errorf("%w: the service did not wait for the confirm", ErrMixed)
	case prepared.Verdict == steps.Cancelled:
		return fmt.Errorf("%w: %s", ErrRefused, prepared.Error)
	case prepared.Verdict == steps.MustCancel:
		return cmp.Or(t.end(ctx, steps.Cancel, steps.Cancelled), fmt.Errorf("%w: %s", ErrRefused, prepared.Error))
	case prepared.Verdict == steps.Unsendable, prepared.Verdict == steps.NotRun:
		return errors.New(prepared.Error)
	default:
		return fmt.Errorf("%w: %s", ErrNotKnown, prepared.Error)
	}
}

// finish confirms or cancels what has been prepared.
func (t Trial) finish(ctx context.Context) error {
	switch {
	case !t.Confirm:
		return t.end(ctx, steps.Cancel, steps.Cancelled)
	case t.info.Shape == steps.Hold:
		return t.end(ctx, steps.Confirm, steps.Confirmed)
	default:
		return nil
	}
}

func (t Trial) end(ctx context.Context, step steps.Step, wanted steps.Verdict) error {
	switch result := t.step(ctx, step); result.Verdict {
	case wanted:
		return nil
	case steps.Confirmed, steps.Cancelled, steps.Unsendable, steps.Hazard:
		return fmt.Errorf("%w: %s", ErrMixed, result.Error)
	case steps.Pending:
		return fmt.Errorf("%w: it is still pending, and a transaction would ask on, or take a report", ErrNotKnown)
	default:
		return fmt.Errorf("%w: %s", ErrNotKnown, result.Error)
	}
}

// step repeats a step as a node would, until it is settled or the attempts are spent.
func (t Trial) step(ctx context.Context, step steps.Step) steps.Result {
	service := &steps.ServiceCall{Name: t.Service, Work: t.Work}
	if step == steps.Prepare {
		service.Work.Terms = nil
	}
	call := steps.Call{InferiorID: t.Work.ID, Step: step, Shape: t.info.Shape, Service: service}
	for call.Attempt = 1; ; call.Attempt++ {
		service.Work.Offer, _ = json.Marshal(t.offer) // each field has been read as JSON
		result := t.Caller.Call(ctx, call)
		t.takeOffer(result.Offer)
		if service.MayHaveRun && result.Verdict == steps.NotRun {
			result.Verdict = steps.Failed
		}
		fmt.Fprintf(t.Out, "%s: %s\n\n", t.info.Shape.Name(step), terminal.Safe(describe(result)))

		service.Request = result.Request
		switch {
		case result.Verdict == steps.Held && step != steps.Prepare:
			service.KeyGeneration++
		case result.Verdict == steps.Pending, result.Verdict == steps.Failed, result.Verdict == steps.Unknown:
			service.MayHaveRun = true
		case result.Verdict != steps.NotRun:
			return result
		}
		if call.Attempt >= t.Attempts || !pause(ctx, max(t.Pause, time.Duration(result.RetryAfter))) {
			return result
		}
	}
}

func (t Trial) takeOffer(picked json.RawMessage) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(picked, &fields) == nil {
		maps.Copy(t.offer, fields)
		fmt.Fprintf(t.Out, "added to the offer: %s\n", terminal.Safe(string(picked)))
	}
}

// describe leaves out a reason that only repeats the rule.
func describe(result steps.Result) string {
	words := map[steps.Verdict]string{
		steps.Failed: "unknown", steps.NotRun: "not run", steps.MustCancel: "to be cancelled",
	}
	state := cmp.Or(words[result.Verdict], string(result.Verdict))
	if result.Error == "" || result.Error == result.Rule {
		return state
	}
	return state + " (" + result.Error + ")"
}

func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-time.After(length):
		return true
	case <-ctx.Done():
		return false
	}
}
