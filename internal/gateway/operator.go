package gateway

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// RefusalError says why a node did not take an operator's action.
type RefusalError struct{ Reason string }

func (e *RefusalError) Error() string { return e.Reason }

// Record is a copy of a node.
type Record struct {
	Node *protocol.Node
	Log  payload.Log
	// Interrupted says that its workflow was ended early. Any write runs it again.
	Interrupted bool
}

// Load returns a copy of the node that any of its identifiers names.
func (g *Gateway) Load(ctx context.Context, id string) (Record, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	at, err := g.locate(ctx, identifier.Locate(id))
	if err != nil {
		return Record{}, err
	}
	start, err := g.ReadRun(ctx, at)
	return Record{Node: start.Node, Log: start.Log, Interrupted: !at.Running && !at.Completed}, err
}

// Status describes the node, with all of its Inferiors.
func (r Record) Status() btp.Status {
	status := view.Status(time.Now().UTC(), r.Node, r.Log)
	if r.Interrupted {
		protocol.ShowInterrupted(&status)
	}
	return status
}

func (g *Gateway) applyAction(ctx context.Context, id string, action payload.Request) error {
	response, err := g.Submit(ctx, identifier.Locate(id), action)
	if err == nil && response.Refusal != "" {
		return &RefusalError{response.Refusal}
	}
	return err
}

// RecordRestore tells a node that it comes from a backup, and passes over a workflow that is no node's. A node
// that is still open gets a signal, which needs no worker.
func (g *Gateway) RecordRestore(ctx context.Context, workflowID string, backedUp time.Time) error {
	if _, err := g.describe(ctx, workflowID, payload.NodeWorkflow); errors.Is(err, ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	request := payload.Request{RestoredFrom: backedUp}
	err := g.client.SignalWorkflow(ctx, workflowID, "", payload.SignalRequest, payload.Pack(request))
	if is[*serviceerror.NotFound](err) {
		// Some other worker has run it to its end, and can run it again.
		_, err = g.Submit(ctx, workflowID, request)
	}
	return err
}
