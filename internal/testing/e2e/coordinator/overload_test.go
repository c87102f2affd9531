package coordinator

import (
	"context"
	"fmt"
	"net/http"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	sdkclient "go.temporal.io/sdk/client"
	"google.golang.org/grpc"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/admission"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/openapitest"
)

// narrowAPI serves the API with a small gate, and calls during around each of its calls to Temporal.
func (r *rig) narrowAPI(limits admission.Limits, during func(method string) (after func())) apiRig {
	intercept := func(
		ctx context.Context, method string, in, out any, c *grpc.ClientConn, next grpc.UnaryInvoker, o ...grpc.CallOption,
	) error {
		defer during(path.Base(method))()
		return next(ctx, method, in, out, c, o...)
	}
	connection := sdkclient.ConnectionOptions{DialOptions: []grpc.DialOption{grpc.WithChainUnaryInterceptor(intercept)}}
	g := gateway.New(dial(r.t, sdkclient.Options{ConnectionOptions: connection}), gateway.Options{TaskQueue: r.queue})
	handler := api.New(api.Options{Gateway: g, Logger: quiet, Gate: admission.NewGate(limits, quiet)})
	return apiRig{r, serve(r.t, openapitest.Checked(r.t, handler))}
}

// statusOfPost is for goroutines, which cannot end a test. It returns 0 if there was no answer.
func (r apiRig) statusOfPost(path, body string) int {
	response, err := http.Post(r.base+api.Prefix+path, "application/json", strings.NewReader(body))
	if err != nil {
		return 0
	}
	_ = response.Body.Close()
	return response.StatusCode
}

func TestOverloadRefusesBeginsUnrecordedAndStillDecides(t *testing.T) {
	var startsStall sync.RWMutex
	r := newRig(t).narrowAPI(admission.Limits{Turns: 2, Burst: 2, Waiters: 8}, func(method string) func() {
		if method != "StartWorkflowExecution" {
			return func() {}
		}
		startsStall.RLock()
		return startsStall.RUnlock
	})
	h := r.restHotel()
	open := r.call("/transactions", `{"type": "atom", "inferiors": [`+h.stepsJSON("a")+`]}`).done()

	startsStall.Lock()
	resume := sync.OnceFunc(startsStall.Unlock)
	defer resume()
	var callers sync.WaitGroup
	var refused atomic.Int64
	statuses := make([]int, 30)
	for at := range statuses {
		callers.Go(func() {
			statuses[at] = r.statusOfPost("/transactions", fmt.Sprintf(`{"type": "atom", "key": "%d"}`, at))
			if statuses[at] == http.StatusTooManyRequests {
				refused.Add(1)
			}
		})
	}
	kit.Eventually(t, "a begin is refused", func() bool { return refused.Load() > 0 })
	kit.Equal(t, "the outcome meanwhile", r.call(pathOf(open.ID)+"/confirm", "{}").done().Outcome, btp.Confirmed)
	resume()
	callers.Wait()
	for at, status := range statuses {
		_, err := r.gateway.FindByKey(r.ctx, fmt.Sprint(at))
		if status == http.StatusTooManyRequests {
			kit.ErrorIs(t, err, gateway.ErrNotFound)
		} else if status != http.StatusOK || err != nil {
			t.Errorf("a begin that was admitted got %d, and its key gives %v", status, err)
		}
	}
}

// Temporal serves a limited number of UpdateWorkflowExecution calls at a time, and every write is one.
func TestCallersThatWaitHoldNeitherATurnNorACallThatWrites(t *testing.T) {
	const waiters = 5
	inFlight := map[string]*atomic.Int64{"UpdateWorkflowExecution": {}, "PollWorkflowExecutionUpdate": {}}
	r := newRig(t).narrowAPI(admission.Limits{Turns: 2, Burst: waiters, Waiters: waiters}, func(method string) func() {
		if count := inFlight[method]; count != nil {
			count.Add(1)
			return func() { count.Add(-1) }
		}
		return func() {}
	})
	down := r.restHotel().answers(steps.Confirm, http.StatusBadGateway)
	var callers sync.WaitGroup
	defer callers.Wait()
	defer down.answers(steps.Confirm)
	for at := range waiters {
		request := fmt.Sprintf(`{"type": "atom", "then": "confirm", "key": "%d", "inferiors": [%s]}`, at, down.stepsJSON("a"))
		callers.Go(func() {
			for status := 0; status != http.StatusOK && r.ctx.Err() == nil; {
				status = r.statusOfPost("/transactions", request)
			}
		})
	}
	kit.Eventually(t, "all wait, and none in a call that writes", func() bool {
		return inFlight["PollWorkflowExecutionUpdate"].Load() == waiters && inFlight["UpdateWorkflowExecution"].Load() == 0
	})
	h := r.restHotel()
	r.statusOfPost("/transactions", atomJSON(h.stepsJSON("a")))
	kit.Eventually(t, "another transaction confirms", func() bool { return h.books()["sold"] == 1 })
}

func TestACallerThatAsksAgainForAnOutcomeNeitherWritesNorReadsFirst(t *testing.T) {
	var calls atomic.Int64
	r := newRig(t).narrowAPI(admission.Limits{Turns: 2, Burst: 2}, func(method string) func() {
		if method == "QueryWorkflow" || method == "UpdateWorkflowExecution" {
			calls.Add(1)
		}
		return func() {}
	})
	down := r.restHotel().answers(steps.Confirm, http.StatusBadGateway)
	begun := r.call("/transactions", `{"type": "atom", "then": "prepare", "inferiors": [`+down.stepsJSON("a")+`]}`).done()
	callsOf := func(path, body string, status int) int64 {
		before := calls.Load()
		r.call(pathOf(begun.ID)+path, body).expect(status)
		return calls.Load() - before
	}
	// This gate has no place for waiters, so each wait ends soon. Its answer costs what a status does.
	kit.Eventually(t, "a repeat costs no more than its answer", func() bool {
		return callsOf("/confirm", "{}", http.StatusServiceUnavailable) == callsOf("", "", http.StatusOK)
	})
}
