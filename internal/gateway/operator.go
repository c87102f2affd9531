package gateway

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Interrupted is the Attention of a node whose workflow was terminated, or failed, before it finished.
const Interrupted = "its workflow was ended early; retry finishes it"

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
	at, err := g.locate(ctx, protocol.Locate(id))
	if err != nil {
		return Record{}, err
	}
	start, err := g.ReadRun(ctx, at)
	return Record{Node: start.Node, Log: start.Log, Interrupted: !at.Running && !at.Completed}, err
}

// Status describes the node, with all of its Inferiors.
func (r Record) Status() btp.Status {
	status := payload.StatusOf(time.Now().UTC(), r.Node, r.Log, 0, math.MaxInt)
	if r.Interrupted {
		status.Attention = Interrupted
	}
	return status
}

func (g *Gateway) applyAction(ctx context.Context, id string, action payload.Request) error {
	response, err := g.Submit(ctx, protocol.Locate(id), action)
	if err == nil && response.Refusal != "" {
		return &RefusalError{response.Refusal}
	}
	return err
}

// Retry has a node send what it owes now. It also finishes a node whose workflow was terminated.
func (g *Gateway) Retry(ctx context.Context, id string) error {
	return g.applyAction(ctx, id, payload.Request{Retry: true})
}

// Resolve closes a node's trouble with one Inferior, or with all if inferiorID is empty. It also clears an Alarm.
func (g *Gateway) Resolve(ctx context.Context, id, inferiorID, note string) error {
	if len(note) > protocol.MaxNoteBytes {
		return &RefusalError{fmt.Sprintf("the note exceeds the limit of %d bytes", protocol.MaxNoteBytes)}
	}
	if payload.IsAlarmID(id) {
		return g.clearAlarm(ctx, id, note)
	}
	return g.applyAction(ctx, id, payload.Request{Resolve: &payload.Resolution{InferiorID: inferiorID, Note: note}})
}
