package coordinator

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.temporal.io/sdk/activity"
	sdkclient "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// Beside an HTTP status, a restHotel's script can hold these.
const (
	// dropsConnection does the work, and closes the connection without an answer.
	dropsConnection = -1
	// hangs does the work, and never answers.
	hangs = -2
)

// restHotel is a REST API that knows nothing of BTP: POST /holds, POST /holds/ID/confirm and DELETE /holds/ID.
type restHotel struct {
	url string

	mu sync.Mutex
	// offer follows the hold's id in the answer to prepare.
	offer    string
	statuses map[steps.Step][]int
	holds    map[string]string
	requests []restRequest
}

type restRequest struct {
	step      steps.Step
	uri, body string
	header    http.Header
}

func (r *rig) restHotel() *restHotel {
	h := &restHotel{statuses: map[steps.Step][]int{}, holds: map[string]string{}}
	h.url = serve(r.t, h) + "/holds"
	return h
}

// answers sets the next statuses of a step. The last one stays.
func (h *restHotel) answers(step steps.Step, statuses ...int) *restHotel {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.statuses[step] = statuses
	return h
}

func (h *restHotel) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	status, body := h.take(request)
	switch status {
	case hangs:
		<-request.Context().Done()
	case dropsConnection:
		panic(http.ErrAbortHandler)
	default:
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func (h *restHotel) take(request *http.Request) (status int, answer string) {
	body, _ := io.ReadAll(request.Body)
	step := steps.Confirm
	if request.Method == http.MethodDelete {
		step = steps.Cancel
	} else if request.URL.Path == "/holds" {
		step = steps.Prepare
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.requests = append(h.requests, restRequest{step, request.RequestURI, string(body), request.Header})
	status = http.StatusOK
	if script := h.statuses[step]; len(script) > 0 {
		status = script[0]
		h.statuses[step] = script[min(1, len(script)-1):]
	}
	switch key := request.Header.Get("Idempotency-Key"); {
	case status >= 300:
		return status, fmt.Sprintf(`{"error": "no rooms", "you": %q}`, request.Header.Get("X-Api-Key")+request.Header.Get("Authorization"))
	case step != steps.Prepare:
		h.holds[strings.Split(request.URL.Path, "/")[2]] = map[steps.Step]string{steps.Confirm: "sold", steps.Cancel: "freed"}[step]
		return status, ""
	default:
		if h.holds[key] == "" {
			h.holds[key] = "held"
		}
		return status, `{` + h.offer + `"id": "` + key + `"}`
	}
}

func (h *restHotel) inferior(name string) steps.Inferior {
	return steps.Inferior{Name: name, Data: json.RawMessage(`{"nights":3}`), HTTP: &steps.HTTP{
		Prepare: &steps.Request{URL: h.url},
		Confirm: &steps.Request{URL: h.url + "/{id}/confirm"},
		Cancel:  &steps.Request{Method: http.MethodDelete, URL: h.url + "/{id}"},
	}}
}

// books counts the holds in each state.
func (h *restHotel) books() map[string]int {
	h.mu.Lock()
	defer h.mu.Unlock()
	counts := map[string]int{}
	for _, state := range h.holds {
		counts[state]++
	}
	return counts
}

func (h *restHotel) seen(step steps.Step) []restRequest {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(h.requests), func(r restRequest) bool { return r.step != step })
}

var (
	oneSold  = map[string]int{"sold": 1}
	oneFreed = map[string]int{"freed": 1}
	noHolds  = map[string]int{}
)

// cards is three activities. fail, if set, comes first in each.
type cards struct {
	fail func(ctx context.Context, step steps.Step, w steps.Work) error

	mu    sync.Mutex
	calls map[steps.Step][]steps.Work
}

func (c *cards) register(w sdkworker.Worker) {
	c.calls = map[steps.Step][]steps.Work{}
	for _, step := range []steps.Step{steps.Prepare, steps.Confirm, steps.Cancel} {
		w.RegisterActivityWithOptions(func(ctx context.Context, work steps.Work) (json.RawMessage, error) {
			c.mu.Lock()
			c.calls[step] = append(c.calls[step], work)
			c.mu.Unlock()
			if c.fail != nil {
				if err := c.fail(ctx, step, work); err != nil {
					return nil, err
				}
			}
			return work.Data, nil
		}, activity.RegisterOptions{Name: "card-" + string(step)})
	}
}

func (c *cards) seen(step steps.Step) []steps.Work {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.calls[step])
}

// card returns an Inferior whose offer is its data.
func card(name, data string) steps.Inferior {
	return steps.Inferior{
		Name: name, Data: json.RawMessage(data),
		Activities: &steps.Activities{Prepare: "card-prepare", Confirm: "card-confirm", Cancel: "card-cancel"},
	}
}

func atomOf(then steps.Step, inferiors ...steps.Inferior) steps.Input {
	return steps.Input{Type: "atom", Inferiors: inferiors, Then: then}
}

// named is a transaction that was started as any SDK would start it.
type named struct {
	*rig
	id string
}

func (r *rig) named() named { return named{r, "order-" + rand.Text()} }

func (n named) start(input any) named {
	n.t.Helper()
	_, err := n.temporal.ExecuteWorkflow(n.ctx, sdkclient.StartWorkflowOptions{ID: n.id, TaskQueue: n.queue}, "btp.Transaction", input)
	kit.Must(n.t, err)
	return n
}

func (n named) send(signal, text string, args ...any) {
	n.t.Helper()
	kit.Must(n.t, n.temporal.SignalWorkflow(n.ctx, n.id, "", signal, json.RawMessage(fmt.Sprintf(text, args...))))
}

func (n named) enlist(inferiors ...steps.Inferior) {
	n.t.Helper()
	kit.Must(n.t, n.temporal.SignalWorkflow(n.ctx, n.id, "", btp.SignalEnlist, map[string]any{"inferiors": inferiors}))
}

// until waits for a status of which a condition holds.
func (n named) until(what string, holds func(btp.Status) bool) (status btp.Status) {
	n.t.Helper()
	kit.Eventually(n.t, what, func() bool {
		status = btp.Status{}
		value, err := n.temporal.QueryWorkflow(n.ctx, n.id, "", btp.QueryStatus)
		return err == nil && value.Get(&status) == nil && holds(status)
	})
	return status
}

func (n named) prepared(count int) btp.Status {
	n.t.Helper()
	return n.until("the offers are in", func(s btp.Status) bool {
		return len(s.Inferiors) == count && !slices.ContainsFunc(s.Inferiors, func(i btp.InferiorStatus) bool { return i.Status != "prepared" })
	})
}

func (n named) endsAs(want btp.Outcome) (result btp.Result) {
	n.t.Helper()
	kit.Must(n.t, n.temporal.GetWorkflow(n.ctx, n.id, "").Get(n.ctx, &result))
	kit.Equal(n.t, "the outcome, since "+result.Reason, result.Outcome, want)
	return result
}

func (r *rig) eventCount(workflowID string) int {
	return len(r.history(workflow.Execution{ID: workflowID}).GetEvents())
}

func asJSON(t *testing.T, value any) string {
	data, err := json.Marshal(value)
	kit.Must(t, err)
	return string(data)
}
