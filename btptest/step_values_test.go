package btptest_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

// echo is three steps that keep the offer which they are given.
type echo[T any] struct {
	offer, confirmed, cancelled T
}

func (e *echo[T]) Hold(context.Context, workflows.PrepareInput[int]) (T, error) { return e.offer, nil }

func (e *echo[T]) Take(_ context.Context, in workflows.ConfirmInput[int, T]) error {
	e.confirmed = in.Offer
	return nil
}

func (e *echo[T]) Free(_ context.Context, in workflows.CancelInput[int, T]) error {
	e.cancelled = in.Offer
	return nil
}

// choose confirms one of two equal offers, and returns it as the Terminator saw it.
func (e *echo[T]) choose(t *testing.T) (seen T, err error) {
	env := newEnvironment()
	btptest.New(env)
	env.RegisterActivity(e)
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		both := []workflows.Participant{
			workflows.NamedSteps("a", 1, "Hold", "Take", "Free"), workflows.NamedSteps("b", 2, "Hold", "Take", "Free"),
		}
		tx, beginErr := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{Participants: both})
		if beginErr != nil {
			return beginErr
		}
		var offers []btp.Offer[T]
		if offers, err = btp.Offers[T](tx.Prepare(ctx, btp.All())); err != nil {
			return tx.Cancel(ctx)
		}
		seen = offers[0].Value
		return tx.Confirm(ctx, btp.Only(offers[0].ID))
	})
	kit.Must(t, env.GetWorkflowError())
	return seen, err
}

func TestAProtocolBufferIsAnOffer(t *testing.T) {
	e := echo[*commonpb.WorkflowExecution]{offer: &commonpb.WorkflowExecution{WorkflowId: "hold-1"}}
	seen, err := e.choose(t)
	kit.Must(t, err)
	for _, got := range []*commonpb.WorkflowExecution{seen, e.confirmed, e.cancelled} {
		kit.Equal(t, "the offer", got.GetWorkflowId(), "hold-1")
	}
}

func TestBytesAreAnOffer(t *testing.T) {
	e := echo[[]byte]{offer: []byte("token\xff")}
	seen, err := e.choose(t)
	kit.Must(t, err)
	for _, got := range [][]byte{seen, e.confirmed, e.cancelled} {
		kit.Equal(t, "the offer", string(got), "token\xff")
	}
}

// bankAt returns HTTP steps at a server that gives every prepare one answer, and fails every other request.
func bankAt(t *testing.T, answer string) workflows.Participant {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/holds" {
			w.WriteHeader(http.StatusInternalServerError)
		}
		fmt.Fprint(w, answer)
	}))
	t.Cleanup(server.Close)
	return workflows.HTTPSteps("bank", nil, workflows.HTTPRequests{
		Prepare: workflows.HTTPRequest{URL: server.URL + "/holds"},
		Confirm: workflows.HTTPRequest{URL: server.URL + "/holds/{id}/capture"},
		Cancel:  workflows.HTTPRequest{URL: server.URL + "/holds/{id}"},
	})
}

func TestNothingConfirmsBesideAHoldThatCannotBeNamed(t *testing.T) {
	var b bank
	err := b.run(t, func(ctx workflow.Context) error {
		tx, err := workflows.Begin(ctx, btp.Atom, workflows.BeginOptions{Participants: append(b.cards("good"), bankAt(t, "OK"))})
		if err != nil {
			return err
		}
		_, err = tx.Prepare(ctx, btp.All())
		return errors.Join(err, tx.Confirm(ctx, btp.All()))
	})
	kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, err).Error(), "neither confirm nor cancel can be sent")
	b.wantRuns(t, `void "auth-good" true`)
}

func TestAStepThatCannotSucceedEndsTheTest(t *testing.T) {
	for want, participant := range map[string]workflows.Participant{
		"gave up on Unregistered after 200 calls: unable to find": workflows.NamedSteps("card", "good", "Authorise", "Unregistered", "Void"),
		"gave up on confirm after 200 calls":                      bankAt(t, `{"id": 1}`),
	} {
		err := new(bank).run(t, func(ctx workflow.Context) error {
			return workflows.Atom(ctx, workflows.BeginOptions{Participants: []workflows.Participant{participant}}, nil)
		})
		kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, err).Error(), want)
	}
}

func TestACancelThatCannotSucceedEndsTheTest(t *testing.T) {
	err := new(bank).run(t, func(ctx workflow.Context) error {
		missing := workflows.NamedSteps("card", nil, "NoPrepare", "NoConfirm", "NoCancel")
		return workflows.Atom(ctx, workflows.BeginOptions{Participants: []workflows.Participant{missing}}, nil)
	})
	kit.Contains(t, fmt.Sprint(err), "NoPrepare")
}
