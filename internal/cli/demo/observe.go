package demo

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/samples/stage"
)

// nodeCollector notes each node that the worker runs, so that a sample need not announce any.
type nodeCollector struct {
	interceptor.InterceptorBase
	mu  sync.Mutex
	ids []string
}

func (c *nodeCollector) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	if info := workflow.GetInfo(ctx); info.WorkflowType.Name == payload.NodeWorkflow {
		c.add(info.WorkflowExecution.ID)
	}
	return next
}

func (c *nodeCollector) add(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !slices.Contains(c.ids, id) {
		c.ids = append(c.ids, id)
	}
}

func (c *nodeCollector) list() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.ids)
}

// journalUpdate is what one node has recorded since it was last read.
type journalUpdate struct {
	status btp.Status
	// request is the Terminator's CONFIRM_TRANSACTION or CANCEL_TRANSACTION, if one has come.
	request btpxml.Kind
	// count is that of the new messages. The entries are fewer if the journal has overflowed.
	count   int
	entries []journal.Entry
}

// observer reads the nodes' journals.
type observer struct {
	gateway *gateway.Gateway
	nodes   *nodeCollector
	seen    map[string]int
}

// answerTimeout is how long readUpdates waits for answers that are on their way, so that they show
// beside what they answer.
const answerTimeout = time.Second

func (o *observer) readUpdates(ctx context.Context) ([]journalUpdate, error) {
	var all []journalUpdate
	for _, id := range o.nodes.list() {
		record, err := o.loadAnswered(ctx, id)
		if err != nil {
			return nil, fmt.Errorf("reading a node's messages: %w", err)
		}
		kept := record.Log.Journal
		total := kept.Dropped + len(kept.Entries)
		if count := total - o.seen[id]; count > 0 {
			entries := kept.Entries[max(len(kept.Entries)-count, 0):]
			for at, entry := range entries {
				entries[at].Message = entry.MessageOf(record.Node)
			}
			all = append(all, journalUpdate{record.Status(), record.Node.Request, count, entries})
			o.seen[id] = total
		}
	}
	return all, nil
}

func (o *observer) loadAnswered(ctx context.Context, id string) (gateway.Record, error) {
	awaitsAnswer := func(i btp.InferiorStatus) bool {
		return i.Status == btpxml.StateCancelling || i.Status == btpxml.StateConfirming
	}
	for giveUp := time.Now().Add(answerTimeout); ; time.Sleep(stage.Poll) {
		record, err := o.gateway.Load(ctx, id)
		if err != nil || time.Now().After(giveUp) || !slices.ContainsFunc(record.Status().Inferiors, awaitsAnswer) {
			return record, err
		}
	}
}
