package node_test

// These tests run a node's workflow in the SDK's test environment, whose clock skips ahead. They know it only by
// what callers and services see: its input, signals, queries and result, and the activities that it runs.

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

const day = 24 * time.Hour

var began = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// rig is one run of a node, and the activities of its steps.
type rig struct {
	t   *testing.T
	env *testsuite.TestWorkflowEnvironment
	// fail, if set, comes first in each step.
	fail func(step call) error
	// pending counts the actions whose time has not come.
	pending int

	mu    sync.Mutex
	calls []call
}

// call is one run of a step's activity. The data of each Inferior is its name.
type call struct {
	step  string
	at    time.Duration
	Name  string          `json:"data"`
	Offer json.RawMessage `json:"offer"`
	Terms json.RawMessage `json:"terms"`
}

func newRig(t *testing.T) *rig {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	r := &rig{t: t, env: suite.NewTestWorkflowEnvironment()}
	r.env.SetTestTimeout(kit.Timeout).SetWorkerOptions(sdkworker.Options{
		Interceptors: []interceptor.WorkerInterceptor{workflows.Interceptor()}, DeadlockDetectionTimeout: kit.Timeout,
	})
	r.env.SetStartTime(began)
	// The copy of a mixed outcome stays open.
	r.env.SetDetachedChildWait(false)
	// As on a server, each timer brings a new task.
	events := 0
	r.env.SetOnTimerFiredListener(func(string) { events++; r.env.SetCurrentHistoryLength(events) })

	policy, err := payload.NewPolicy(payload.Settings{})
	kit.Must(t, err)
	workflows.Register(r.env, policy)
	r.env.RegisterActivityWithOptions(sendNothing, activity.RegisterOptions{Name: activities.SendName})
	for _, step := range []string{"hold", "sell", "free"} {
		r.env.RegisterActivityWithOptions(r.step(step), activity.RegisterOptions{Name: step})
	}
	return r
}

func sendNothing(context.Context, payload.Packed[activities.Batch]) (payload.Packed[activities.Report], error) {
	return payload.Packed[activities.Report]{}, nil
}

// step returns an activity whose offer is "an offer for NAME".
func (r *rig) step(name string) func(context.Context, call) (string, error) {
	return func(_ context.Context, c call) (string, error) {
		c.step, c.at = name, r.env.Now().Sub(began)
		r.mu.Lock()
		r.calls = append(r.calls, c)
		r.mu.Unlock()
		if r.fail != nil {
			if err := r.fail(c); err != nil {
				return "", err
			}
		}
		return "an offer for " + c.Name, nil
	}
}

// inferior returns the JSON of an Inferior of three activities, with any further fields.
func inferior(name string, fields ...string) string {
	text := fmt.Sprintf(`{"name": %q, "data": %[1]q, "activities": {"prepare": "hold", "confirm": "sell", "cancel": "free"}`, name)
	for _, field := range fields {
		text += ", " + field
	}
	return text + "}"
}

// at does something once the workflow's clock has moved on from its start.
func (r *rig) at(after time.Duration, action func()) {
	r.pending++
	r.env.RegisterDelayedCallback(func() {
		r.pending--
		action()
	}, after)
}

func (r *rig) signal(name, format string, args ...any) {
	r.env.SignalWorkflow(name, json.RawMessage(fmt.Sprintf(format, args...)))
}

func (r *rig) status() (status btp.Status) {
	r.t.Helper()
	value, err := r.env.QueryWorkflow(btp.QueryStatus)
	kit.Must(r.t, err)
	kit.Must(r.t, value.Get(&status))
	return status
}

// run runs the workflow to its end, which must not come before any action.
func (r *rig) run(want btp.Outcome, format string, args ...any) (result btp.Result) {
	r.t.Helper()
	r.env.ExecuteWorkflow(payload.NodeWorkflow, json.RawMessage(fmt.Sprintf(format, args...)))
	kit.Must(r.t, r.env.GetWorkflowResult(&result))
	kit.Equal(r.t, "the outcome, since "+result.Reason, result.Outcome, want)
	kit.Equal(r.t, "the actions that came too late", r.pending, 0)
	return result
}

func (r *rig) callsOf(step, name string) []call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.calls), func(c call) bool { return c.step != step || c.Name != name })
}

// ran checks the steps that have run for an Inferior, without their repeats.
func (r *rig) ran(name string, want ...string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	var steps []string
	for _, c := range r.calls {
		if c.Name == name {
			steps = append(steps, c.step)
		}
	}
	kit.Equal(r.t, "the steps of "+name, slices.Compact(steps), want)
}
