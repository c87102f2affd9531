package gateway

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/handoff"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// earlyResultTimeout is how long a transaction that arrives with its decision is given to finish, since its
// result is the cheapest way to hear of it.
const earlyResultTimeout = time.Second

// handoffTimeout is how long a caller waits for a worker in its own process to hand over the answer. It
// outlasts two rounds of sending, and is wasted if another process gets the workflow task.
const handoffTimeout = 600 * time.Millisecond

var errStarted = errors.New("the workflow has been started before")

// takeBegin starts a node for BEGIN, or BEGIN & CONTEXT.
func (g *Gateway) takeBegin(ctx context.Context, access Access, batch *nodeBatch) error {
	request, _ := batch.messages[0].Find(btpxml.Begin)
	checked, err := begin.FromMessage(batch.messages[0])
	var b beginning
	if err == nil {
		b, err = g.admit(ctx, access, checked)
	}
	if fault, refused := begin.Fault(request, err); refused {
		batch.response.Answer(request, fault)
		return nil
	}
	if err != nil {
		return err
	}
	batch.node = b.node.ID
	_, err = g.startNew(ctx, b.node, b.start, b.keyed)
	switch {
	case errors.Is(err, errStarted):
		batch.response.Waiting = []btpxml.Message{request}
	case err != nil:
		return err
	default:
		batch.response = b.node.Poll(b.node.Began, request)
	}
	return nil
}

// beginning is a transaction that may start.
type beginning struct {
	start payload.Start
	// node is a copy of the one that the start will make, before its requests.
	node *protocol.Node
	// keyed says that a business key names the transaction, which may therefore exist.
	keyed bool
}

// admit applies the workers' policy to a request, and names its transaction. It starts nothing.
func (g *Gateway) admit(ctx context.Context, access Access, request begin.Checked) (beginning, error) {
	policy, err := g.Policy(ctx)
	if err != nil {
		return beginning{}, err
	}
	admitted, err := request.Admit(policy, bool(access))
	if err != nil {
		return beginning{}, err
	}
	transactionID, keyed, err := g.newTransactionID(ctx, admitted.Message, policy.Home)
	if err != nil {
		return beginning{}, err
	}
	start := admitted.Start(policy.Home, transactionID, listAtBegin(request.Inferiors).keyBySpelling())
	start.Trace = propagation.SaveTrace(ctx)
	node, err := start.Open(time.Now().UTC(), identifier.Locate(transactionID))
	return beginning{start: start, node: node, keyed: keyed}, err
}

// newTransactionID returns the transaction-identifier for a BEGIN. With a business key it is the same each time.
func (g *Gateway) newTransactionID(ctx context.Context, request btpxml.Message, home protocol.Home) (id string, keyed bool, err error) {
	current, err := g.cachedStore(ctx)
	if err != nil {
		return "", false, err
	}
	begin, _ := request.Find(btpxml.Begin)
	if key := begin.Qualifiers.BusinessKey(); key != "" {
		under, _ := request.Find(btpxml.Context)
		id, err = g.transactionIDOfKey(ctx, current.salt, under.SuperiorID, key)
		return id, true, err
	}
	deadline := protocol.Begin(time.Now(), "", request, home).Deadline
	return current.key.TransactionID(rand.Text(), deadline), false, nil
}

// startNew is start for an ID that may have been used before: a btp.Unresolved workflow can hold it after the
// node's own was deleted.
func (g *Gateway) startNew(ctx context.Context, node *protocol.Node, start payload.Start, mayExist bool) (client.WorkflowRun, error) {
	if mayExist {
		_, err := g.locate(ctx, node.ID)
		if !errors.Is(err, ErrNotFound) {
			return nil, cmp.Or(err, errStarted)
		}
	}
	return g.start(ctx, node, start)
}

// start starts the workflow for a node, which is given only for its ID and its row in lists. An ID
// never starts twice.
func (g *Gateway) start(ctx context.Context, node *protocol.Node, start payload.Start) (client.WorkflowRun, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	start.Version = payload.Version
	run, err := g.startListed(ctx, client.StartWorkflowOptions{
		ID:                                       node.ID,
		TaskQueue:                                g.options.TaskQueue,
		WorkflowIDReusePolicy:                    enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
		WorkflowExecutionErrorWhenAlreadyStarted: true,
		StaticSummary:                            view.Title(node),
		EnableEagerStart:                         true,
	}, view.Summary(node, payload.Log{}), start)
	switch {
	case is[*serviceerror.WorkflowExecutionAlreadyStarted](err):
		return nil, errStarted
	case err != nil:
		return nil, fmt.Errorf("starting the transaction's workflow: %w", err)
	default:
		return run, nil
	}
}

// startIfUnknown is startNew for an imported node.
func (g *Gateway) startIfUnknown(ctx context.Context, node *protocol.Node, start payload.Start) error {
	_, err := g.startNew(ctx, node, start, true)
	return err
}

// startDeferred makes sure that a deferred transaction has a workflow. Requests that end in a decision
// ride on the start, and it returns their responses if that alone finishes the transaction. Otherwise
// the caller sends them, which at worst repeats them.
func (g *Gateway) startDeferred(ctx context.Context, id string, requests []payload.Request) ([]payload.Response, error) {
	policy, err := g.Policy(ctx)
	if err != nil {
		return nil, err
	}
	start := payload.Start{Home: &policy.Home}
	if slices.ContainsFunc(requests, asksForDecision) {
		start.Requests = requests
		start.Handoff = rand.Text()
	}
	answer, stop := handoff.Expect(start.Handoff)
	defer stop()
	run, err := g.start(ctx, protocol.BeginDeferred(time.Now().UTC(), id, policy.Home), start)
	if errors.Is(err, errStarted) {
		return nil, nil
	}
	if err != nil || start.Requests == nil {
		return nil, err
	}
	return g.awaitQuickFinish(ctx, run, answer).Responses, nil
}

func asksForDecision(request payload.Request) bool {
	return slices.ContainsFunc(request.Messages, func(m btpxml.Message) bool {
		return m.Kind == btpxml.ConfirmTransaction || m.Kind == btpxml.CancelTransaction
	})
}

// awaitQuickFinish returns the answer of a run that finishes at once, or else an empty one. If the last such
// run was in this process it expects the answer by handoff, and otherwise it waits for the run's result.
func (g *Gateway) awaitQuickFinish(ctx context.Context, run client.WorkflowRun, handed <-chan *handoff.Answer) handoff.Answer {
	if g.workerIsLocal.Load() {
		select {
		case answer := <-handed:
			if answer != nil {
				return *answer
			}
			return awaitEarlyResult(ctx, run)
		case <-time.After(handoffTimeout):
		case <-ctx.Done():
		}
	}
	answer := awaitEarlyResult(ctx, run)
	g.workerIsLocal.Store(len(handed) > 0)
	return answer
}

// awaitEarlyResult waits briefly for a run's result. It cancels the wait instead of setting a deadline,
// since Temporal does not hold a long poll whose deadline is near.
func awaitEarlyResult(ctx context.Context, run client.WorkflowRun) (answer handoff.Answer) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer time.AfterFunc(earlyResultTimeout, cancel).Stop()
	if err := run.GetWithOptions(ctx, &answer, client.WorkflowRunGetOptions{DisableFollowingRuns: true}); err != nil {
		return handoff.Answer{}
	}
	return answer
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
