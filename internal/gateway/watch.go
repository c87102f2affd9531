package gateway

import (
	"context"
	"reflect"
	"slices"
	"sync"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/admission"
	"github.com/temporal-btp/btp/internal/payload"
)

// watchGrace is how long a watch outlives its last caller. One that got STATUS repeats its request sooner,
// even if it has to queue for a turn. Otherwise overload would make each repeat a write, and so feed itself.
const watchGrace = 20 * time.Second

// watch is one payload.UpdateWatch in flight. It ends when polling for the reply is worth doing again.
type watch struct {
	node string
	// request is the Terminator's request that was written just before the watch began, if there was one.
	request *terminatorRequest
	// state is the node's, for as long as the watch lasts.
	state btpxml.State
	done  chan struct{}
	stop  context.CancelFunc

	callers int
	idle    *time.Timer
}

// terminatorRequest is a request as its caller made it.
type terminatorRequest struct {
	access  Access
	message btpxml.Message
}

// watches holds a gateway's watches, by node. The zero value is ready for use.
type watches struct {
	mu     sync.Mutex
	byNode map[string][]*watch
}

// start begins a watch that has one caller, who must wait for it.
func (ws *watches) start(ctx context.Context, c client.Client, node string, request *terminatorRequest, what payload.Watch) *watch {
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	w := &watch{node: node, request: request, state: what.State, done: make(chan struct{}), stop: stop, callers: 1}
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if ws.byNode == nil {
		ws.byNode = map[string][]*watch{}
	}
	ws.byNode[node] = append(ws.byNode[node], w)
	go func() {
		defer ws.remove(w)
		// After any failure, the caller's next poll finds out what has become of the node.
		handle, err := c.UpdateWorkflow(ctx, client.UpdateWorkflowOptions{
			WorkflowID: node, UpdateName: payload.UpdateWatch, Args: []any{payload.Pack(what)},
			// Temporal serves only 1,200 calls of each kind at a time. Get waits in a call of another kind than
			// those that write, so however many wait, they keep no write out.
			WaitForStage: client.WorkflowUpdateStageAccepted,
		})
		if err == nil {
			_ = handle.Get(ctx, nil)
		}
	}()
	return w
}

func (ws *watches) remove(w *watch) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	ws.byNode[w.node] = slices.DeleteFunc(ws.byNode[w.node], func(other *watch) bool { return other == w })
	if len(ws.byNode[w.node]) == 0 {
		delete(ws.byNode, w.node)
	}
	w.stop()
	close(w.done)
}

// has tells whether an earlier copy of a request began a watch that is still open.
func (ws *watches) has(node string, request *terminatorRequest) bool {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	return ws.find(node, request) != nil
}

// join returns that watch, or nil. The caller must wait for it.
func (ws *watches) join(node string, request *terminatorRequest) *watch {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	w := ws.find(node, request)
	if w != nil {
		w.callers++
		if w.idle != nil {
			w.idle.Stop()
		}
	}
	return w
}

func (ws *watches) find(node string, request *terminatorRequest) *watch {
	for _, w := range ws.byNode[node] {
		if reflect.DeepEqual(w.request, request) {
			return w
		}
	}
	return nil
}

// wait tells whether a watch has ended before a deadline.
func (ws *watches) wait(ctx context.Context, w *watch, deadline time.Time) (ended bool, err error) {
	ctx, waited := admission.StepAside(ctx)
	defer waited()
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case <-w.done:
		return true, nil
	case <-timer.C:
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	ws.mu.Lock()
	defer ws.mu.Unlock()
	w.callers--
	if w.callers == 0 {
		w.idle = time.AfterFunc(watchGrace, w.stop)
	}
	return false, err
}
