package workflows_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

// absentee is a prepared Inferior that cannot be reached until it is back.
type absentee struct {
	now, back time.Time
	attempts  int
	longest   time.Duration
}

func (a *absentee) answer(now time.Time, send protocol.Send) protocol.Receipt {
	a.attempts, a.longest, a.now = a.attempts+1, max(a.longest, now.Sub(a.now)), now
	receipt := send.Receipt()
	if now.Before(a.back) || send.Message.Kind != btpxml.Confirm {
		receipt.Error = "connection refused"
	} else {
		receipt.Answers = []btpxml.Message{{Kind: btpxml.Confirmed, InferiorID: send.Message.InferiorID}}
	}
	return receipt
}

// run runs a node until it ends, or for about as many events as a server allows before it suggests a new run.
func (a *absentee) run(id string, input json.RawMessage) *testsuite.TestWorkflowEnvironment {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	env := suite.NewTestWorkflowEnvironment().SetTestTimeout(kit.Timeout)
	env.SetWorkerOptions(sdkworker.Options{DeadlockDetectionTimeout: kit.Timeout})
	workflows.Register(env, payload.Policy{})
	env.RegisterActivityWithOptions(func(_ context.Context, batch payload.Packed[activities.Batch]) (report payload.Packed[activities.Report], _ error) {
		for _, send := range batch.Value.Sends {
			report.Value.Receipts = append(report.Value.Receipts, a.answer(env.Now(), send))
		}
		return report, nil
	}, activity.RegisterOptions{Name: activities.SendName})
	// As on a server, each timer brings a new task.
	events := 0
	env.SetOnTimerFiredListener(func(string) { events++; env.SetCurrentHistoryLength(events) })
	env.SetStartTime(a.now)
	env.SetStartWorkflowOptions(sdkclient.StartWorkflowOptions{ID: id})
	env.RegisterDelayedCallback(func() { env.SetContinueAsNewSuggested(true) }, 8*time.Hour)
	env.ExecuteWorkflow(payload.NodeWorkflow, input)
	return env
}

func TestAnInferiorThatIsAbsentForDaysStillConfirms(t *testing.T) {
	t.Parallel()
	days := 3
	if os.Getenv("BTP_TEST_FULL") == "1" {
		days = 90
	}
	began := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	inferior := &absentee{now: began, back: began.AddDate(0, 0, days)}
	addresses := []btpxml.Address{btpxml.HTTPAddress("http://away.example")}
	node := protocol.Begin(began, identifier.TransactionID("absence"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, protocol.Home{Addresses: addresses})
	node.Step(began, protocol.Received(
		btpxml.Message{Kind: btpxml.Enrol, SuperiorID: node.ID, InferiorID: "away", InferiorAddresses: addresses},
		btpxml.Message{Kind: btpxml.Prepared, SuperiorID: node.ID, InferiorID: "away"},
		btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: node.TransactionID},
	))
	var input json.RawMessage
	input, err := payload.Pack(payload.Start{Version: payload.Version, Node: node}).MarshalJSON()
	var result btp.Result
	runs := 0
	for ; err == nil && result.Outcome == ""; runs++ {
		err = inferior.run(node.ID, input).GetWorkflowResult(&result)
		if next, ok := errors.AsType[*workflow.ContinueAsNewError](err); ok {
			input = nil
			err = converter.GetDefaultDataConverter().FromPayloads(next.Input, &input)
		}
	}
	if err != nil || result.Outcome != btp.Confirmed || inferior.now.Before(inferior.back) || runs < days {
		t.Fatalf("%v after %d runs, at %s: %v", result, runs, inferior.now, err)
	}
	if inferior.longest > 30*time.Minute || inferior.attempts > 70+48*days || len(input) > 128<<10 {
		t.Errorf("%d attempts were up to %s apart, and the last run began with %d bytes", inferior.attempts, inferior.longest, len(input))
	}
	t.Logf("%d attempts in %d runs", inferior.attempts, runs)
}
