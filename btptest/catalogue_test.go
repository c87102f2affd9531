package btptest_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

const seatsCatalogue = `seats:
  url: %s
  prepare:
    call: PUT /{$data}/{$key}
    offer: {seat: $body.seat}
    answers: [{status: 200, is: held}, {status: 202, is: pending}]
  confirm: {call: "POST /sell/{seat}", answers: [{status: 200, is: confirmed}]}
  cancel: {call: "POST /free/{seat}", answers: [{status: 200, is: cancelled}]}
`

type seatOffer struct{ Seat string }

// withSeats runs a workflow that can name the service seats. It returns how many requests that got.
func withSeats(t *testing.T, body func(workflow.Context) error) (requests int32, seen error) {
	var count atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		count.Add(1)
		if filepath.Dir(r.URL.Path) == "/queue" {
			w.WriteHeader(http.StatusAccepted)
		}
		fmt.Fprint(w, `{"seat": "12A"}`)
	}))
	defer server.Close()
	path := filepath.Join(t.TempDir(), "services.yaml")
	kit.Must(t, os.WriteFile(path, fmt.Appendf(nil, seatsCatalogue, server.URL), 0o600))

	env := newEnvironment()
	kit.Must(t, btptest.New(env).UseServices(path))
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		seen = body(ctx)
		return nil
	})
	kit.Must(t, env.GetWorkflowError())
	return count.Load(), seen
}

func TestAWorkflowNamesAServiceAtTheStartOrLater(t *testing.T) {
	requests, err := withSeats(t, func(ctx workflow.Context) error {
		first := workflows.Service[seatOffer]("first", "seats", "hold")
		tx, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{Participants: workflows.List(first)})
		if err != nil {
			return err
		}
		if _, err := tx.Add(ctx, workflows.Service[seatOffer]("second", "seats", "hold").Participant); err != nil {
			return err
		}
		return tx.Confirm(ctx, btp.All())
	})
	kit.Must(t, err)
	kit.Equal(t, "requests", requests, 4)
}

func TestAnUnknownServiceIsRefusedBeforeAnythingIsHeld(t *testing.T) {
	both := workflows.List(
		workflows.Service[seatOffer]("a", "seats", "hold"),
		workflows.Service[seatOffer]("b", "seat", "hold"),
	)
	for _, body := range []func(workflow.Context) error{
		func(ctx workflow.Context) error {
			return workflows.Atom(ctx, workflows.BeginOptions{Participants: both}, nil)
		},
		func(ctx workflow.Context) error {
			tx, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{})
			if err == nil {
				_, err = tx.Add(ctx, both...)
			}
			return err
		},
	} {
		requests, err := withSeats(t, body)
		kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, err).Text, `unknown service "seat"; the catalogue has seats`)
		kit.Equal(t, "requests", requests, 0)
	}
}

func TestAPrepareThatStaysPendingEndsTheTest(t *testing.T) {
	_, err := withSeats(t, func(ctx workflow.Context) error {
		queued := workflows.Service[seatOffer]("a", "seats", "queue")
		return workflows.Atom(ctx, workflows.BeginOptions{Participants: workflows.List(queued)}, nil)
	})
	kit.Contains(t, fmt.Sprint(err), "btptest gave up on prepare")
}
