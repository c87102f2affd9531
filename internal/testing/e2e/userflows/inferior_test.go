package userflows

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
	"github.com/temporal-btp/btp/workflows"
)

var quiet = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

func TestAPreparedInferiorSurvivesCancellation(tt *testing.T) {
	t := newTrial(tt)
	p := steps("a", "workshop", "prepare", "pause")
	p.Options.Detached = true
	t.start(p)
	t.value("paused")
	for _, id := range []string{t.key, t.value("a"), t.value("workshop")} {
		t.check(coordinator.Client.CancelWorkflow(t.ctx, id, ""))
	}
	t.awaitClosed(t.key)
	t.check(client.New(coordinator.Client, client.Options{}).Transaction(t.value("tx")).Confirm(t.ctx, btp.All()))
	t.wantBooks("hold a", "sell a", "hold workshop", "sell workshop")
}

func TestATerminatedInferiorIsAHazard(t *testing.T) {
	for _, name := range []string{"a", "workshop"} {
		t.Run(name, func(tt *testing.T) {
			t := newTrial(tt)
			t.start(steps(name, "prepare", "pause", "confirm"))
			t.value("paused")
			t.terminate(t.value(name))
			t.proceed()
			t.wantAnswer("mixed")
			t.wantOutcome(btp.Mixed)
		})
	}
}

func TestAnInferiorThatIsTerminatedBeforeItsCancelHasRunIsAHazard(t *testing.T) {
	for _, name := range []string{"sold out", "a"} {
		t.Run(name, func(tt *testing.T) {
			t := newTrial(tt)
			defer t.bar("free " + name)()
			t.start(steps(name, "b", "prepare", "pause", "confirm"))
			t.value("paused")
			if name == "a" {
				t.check(coordinator.Client.SignalWorkflow(t.ctx, t.value(name), "", workflows.SignalDecide, btpxml.DecisionCancel))
			}
			// The others are freed at once.
			t.see("free "+name, "free b")
			t.terminate(t.value(name))
			t.proceed()
			t.wantAnswer("mixed")
			t.wantOutcome(btp.Mixed)
		})
	}
}

func TestAnEnlistedStepThatKeepsFailingNeedsAttention(t *testing.T) {
	for step, last := range map[string]string{"sell": "confirm", "free": "fail"} {
		t.Run(step, func(tt *testing.T) {
			t := newTrial(tt)
			lift := t.bar(step + " broken")
			t.start(steps("broken", "prepare", last))
			t.until("the need for attention", func() bool {
				time.Sleep(time.Second / 2) // each look replays a history
				return t.status().Attention != ""
			})
			kit.Contains(t, t.status().Inferiors[0].Delivery.LastError, "the till is jammed")
			lift()
			t.check(gateway.New(coordinator.Client, gateway.Options{}).Retry(t.ctx, t.value("tx")))
			t.wantBooks("hold broken", step+" broken")
			t.awaitClosed(t.value("tx"))
			kit.Equal(t, "the attention", t.status().Attention, "")
		})
	}
}

func TestAQueueWithOnlyLocalActivitiesWillDo(tt *testing.T) {
	t := newTrial(tt)
	c := coordinator.Client
	plugin := worker.New(c, worker.Options{})
	w := sdkworker.New(c, t.key, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}, LocalActivityWorkerOnly: true})
	w.RegisterWorkflow(Terminator)
	t.check(w.Start())
	defer w.Stop()
	p := steps("a", "add", "confirm", "status")
	p.Activities = payload.DefaultTaskQueue
	t.startOn(t.key, p)
	t.wantAnswer("<nil>")
	t.wantBooks("hold a", "sell a", "hold add", "sell add")
}

func TestAClosedInferiorRepeatsItsOutcome(tt *testing.T) {
	t := newTrial(tt)
	t.start(steps("a", "confirm"))
	t.awaitClosed(t.value("a"))
	g := gateway.New(coordinator.Client, gateway.Options{})
	for id, want := range map[string]btpxml.Kind{t.value("a"): btpxml.Confirmed, "urn:example:deleted": btpxml.Hazard} {
		for _, order := range []btpxml.Kind{btpxml.Confirm, btpxml.Cancel} {
			to := btpxml.Address{Binding: btpxml.BindingTemporal, Location: payload.InferiorPrefix + id}
			answers, err := g.Carry(t.ctx, to, []btpxml.Message{{Kind: order, InferiorID: id}})
			t.check(err)
			if len(answers) != 1 || answers[0].Kind != want || answers[0].InferiorID != id {
				t.Errorf("%s to %s got %v, want %s", order, id, answers, want)
			}
		}
	}
}

func TestAnInferiorContinuesAsNew(tt *testing.T) {
	t := newTrial(tt)
	t.start(steps("a", "prepare", "pause", "confirm"))
	t.value("paused")
	runID := func() string {
		described, err := coordinator.Client.DescribeWorkflowExecution(t.ctx, t.value("a"), "")
		t.check(err)
		return described.GetWorkflowExecutionInfo().GetExecution().GetRunId()
	}
	// Signals that nothing reads take the history past the 4 MiB at which Temporal suggests a new run.
	first := runID()
	for range 5 {
		t.check(coordinator.Client.SignalWorkflow(t.ctx, t.value("a"), "", "ballast", make([]byte, 1<<20)))
		// A query waits for the task that takes the signal.
		_, err := coordinator.Client.QueryWorkflow(t.ctx, t.value("a"), "", payload.QueryInferior)
		t.check(err)
	}
	t.until("a new run", func() bool { return runID() != first })
	t.proceed()
	t.wantAnswer("<nil>")
	t.wantBooks("hold a", "sell a")
}

func TestWorkflowsTakePartAtAnotherCoordinatorThroughANode(tt *testing.T) {
	t := newTrial(tt)
	foreign := btptest.NewServer()
	defer foreign.Close()
	c, err := client.NewHTTP(foreign.URL, client.HTTPOptions{})
	t.check(err)
	top, err := c.Begin(t.ctx, btpxml.Atom, client.BeginOptions{})
	t.check(err)
	p := steps("a", "wait")
	p.Options.Under = new(top.Context())
	t.start(p)
	t.value("a")
	t.check(top.Confirm(t.ctx, btp.All()))
	t.wantAnswer("<nil>")
	t.wantBooks("hold a", "sell a")
}

// oneShot is a service that votes on its reply, and gives an address.
func (t *trial) oneShot(address func(url string) btpxml.Address) (url string) {
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	var superior atomic.Pointer[string]
	mux.HandleFunc("/work", func(w http.ResponseWriter, r *http.Request) {
		contexts, err := propagation.ReadHeader(r.Header, propagation.ContextHeader)
		if err != nil || len(contexts) != 1 {
			t.Errorf("the call carries %v: %v", contexts, err)
			return
		}
		i := protocol.NewInferior(time.Now(), "urn:example:service", []btpxml.Address{address(server.URL + "/btp")}, contexts[0], nil)
		superior.Store(&i.SuperiorID)
		i.Vote(time.Now(), protocol.Offer{})
		if err := propagation.WriteHeader(w.Header(), propagation.ReplyHeader, i.OneShot(time.Now())); err != nil {
			t.Error(err)
		}
	})
	mux.HandleFunc("/btp", func(w http.ResponseWriter, r *http.Request) {
		if orders, ok := carrier.ReadRequest(w, r, btpxml.MaxDocumentBytes); ok {
			_ = Note(context.Background(), t.key, string(orders[0].Kind))
			answer := btpxml.Message{Kind: btpxml.Cancelled, SuperiorID: *superior.Load(), InferiorID: orders[0].InferiorID}
			if orders[0].Kind != btpxml.Cancel {
				answer.Kind = btpxml.Confirmed
				answer.ConfirmReceived = true
			}
			carrier.WriteMessages(w, []btpxml.Message{answer})
		}
	})
	return server.URL + "/work"
}

func TestAnActivitysCallsTakePart(tt *testing.T) {
	t := newTrial(tt)
	t.start(plan{URL: t.oneShot(btpxml.HTTPAddress), Steps: []string{"call", "confirm"}})
	t.wantAnswer("<nil>")
	t.wantBooks("confirm")
}

func TestAddressesFromHTTPCannotNameAWorkflow(tt *testing.T) {
	t := newTrial(tt)
	inside := btpxml.Address{Binding: btpxml.BindingTemporal, Location: payload.InferiorPrefix + t.key}
	t.start(plan{URL: t.oneShot(func(string) btpxml.Address { return inside }), Steps: []string{"pause", "call"}})
	tx := t.value("tx")

	peer := carrier.NewHTTP(carrier.HTTPOptions{})
	defer peer.Close()
	answers, err := peer.Carry(t.ctx, btpxml.HTTPAddress(coordinator.URL), []btpxml.Message{{
		Kind: btpxml.Enrol, SuperiorID: tx, InferiorID: "urn:example:stranger", InferiorAddresses: []btpxml.Address{inside},
	}})
	t.check(err)
	if !slices.ContainsFunc(answers, func(m btpxml.Message) bool { return m.Kind == btpxml.Fault }) {
		t.Errorf("ENROL got %v, want a FAULT", answers)
	}
	t.proceed()
	var result btp.Result
	t.check(coordinator.Client.GetWorkflow(t.ctx, tx, "").Get(t.ctx, &result))
	if len(result.Inferiors) > 0 {
		t.Errorf("%v have enrolled", result.Inferiors)
	}
}
