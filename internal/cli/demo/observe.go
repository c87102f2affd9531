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
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/samples/stage"
)

// census notes each node that the worker runs, so that a sample need not announce any.
type census struct {
	interceptor.InterceptorBase
	mu  sync.Mutex
	ids []string
}

func (c *census) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	c.mu.Lock()
	defer c.mu.Unlock()
	info := workflow.GetInfo(ctx)
	if id := info.WorkflowExecution.ID; info.WorkflowType.Name == payload.NodeWorkflow && !slices.Contains(c.ids, id) {
		c.ids = append(c.ids, id)
	}
	return next
}

func (c *census) list() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.ids)
}

// news is what one node has recorded since the last look.
type news struct {
	status btp.Status
	// request is the Terminator's CONFIRM_TRANSACTION or CANCEL_TRANSACTION, if one has come.
	request btpxml.Kind
	// count is that of the new messages. The entries are fewer if the journal has overflowed.
	count   int
	entries []payload.Entry
}

// observer reads the nodes' journals.
type observer struct {
	gateway *gateway.Gateway
	nodes   *census
	seen    map[string]int
}

// answerPatience is how long a look waits for answers that are on their way, so that they show
// beside what they answer.
const answerPatience = time.Second

func (o *observer) look(ctx context.Context) ([]news, error) {
	var all []news
	for _, id := range o.nodes.list() {
		record, err := o.loadAnswered(ctx, id)
		if err != nil {
			return nil, fmt.Errorf("reading a node's messages: %w", err)
		}
		journal := record.Log.Journal
		total := journal.Dropped + len(journal.Entries)
		if count := total - o.seen[id]; count > 0 {
			entries := journal.Entries[max(len(journal.Entries)-count, 0):]
			all, o.seen[id] = append(all, news{record.Status(), record.Node.Request, count, entries}), total
		}
	}
	return all, nil
}

func (o *observer) loadAnswered(ctx context.Context, id string) (gateway.Record, error) {
	owing := func(i btp.InferiorStatus) bool {
		return i.Status == btpxml.StateCancelling || i.Status == btpxml.StateConfirming
	}
	for giveUp := time.Now().Add(answerPatience); ; time.Sleep(stage.Poll) {
		record, err := o.gateway.Load(ctx, id)
		if err != nil || time.Now().After(giveUp) || !slices.ContainsFunc(record.Status().Inferiors, owing) {
			return record, err
		}
	}
}
