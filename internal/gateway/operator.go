package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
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
	if at.Running {
		at.RunID = "" // it may continue as new meanwhile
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

// Resolve closes a node's trouble with one Inferior, or with all if inferiorID is empty.
func (g *Gateway) Resolve(ctx context.Context, id, inferiorID, note string) error {
	if len(note) > protocol.MaxNoteBytes {
		return &RefusalError{fmt.Sprintf("the note exceeds the limit of %d bytes", protocol.MaxNoteBytes)}
	}
	return g.applyAction(ctx, id, payload.Request{Resolve: &payload.Resolution{InferiorID: inferiorID, Note: note}})
}

// Export returns a node's state. With a URL to move to it first freezes the node; without one the
// document is a snapshot.
func (g *Gateway) Export(ctx context.Context, id, moveTo string) (btpxml.NodeState, error) {
	if moveTo != "" {
		to := btpxml.HTTPAddress(moveTo)
		if err := g.checkAddresses(ctx, to); err != nil {
			return btpxml.NodeState{}, err
		}
		if err := g.checkMovable(ctx, id); err != nil {
			return btpxml.NodeState{}, err
		}
		if err := g.applyAction(ctx, id, payload.Request{MoveTo: []btpxml.Address{to}}); err != nil {
			return btpxml.NodeState{}, err
		}
	}
	record, err := g.Load(ctx, id)
	if err != nil {
		return btpxml.NodeState{}, err
	}
	return record.Node.Export(time.Now().UTC())
}

// checkMovable refuses to freeze a node that no other place could continue.
func (g *Gateway) checkMovable(ctx context.Context, id string) error {
	record, err := g.Load(ctx, id)
	if err != nil || record.Node.Move != nil {
		return err
	}
	doc, err := record.Node.Export(time.Now().UTC())
	for _, a := range peerAddresses(doc) {
		if a.Binding == btpxml.BindingTemporal {
			return &RefusalError{"one of its peers is a workflow in this namespace, which another coordinator cannot reach"}
		}
	}
	return err
}

// Imported names a node that Import has continued.
type Imported struct {
	ID, TransactionID string
}

// Import continues a node here. A snapshot needs force, since its original may still be deciding.
func (g *Gateway) Import(ctx context.Context, doc btpxml.NodeState, force bool) (Imported, error) {
	if doc.Snapshot && !force {
		return Imported{}, &RefusalError{"this is a snapshot, and its original may still decide otherwise: " +
			"export with --move-to instead or, if the original is gone for good, import with --force"}
	}
	policy, err := g.Policy(ctx)
	if err != nil {
		return Imported{}, err
	}
	node, err := protocol.Import(time.Now().UTC(), doc, rand.Text(), policy.Home)
	if err != nil {
		return Imported{}, &RefusalError{err.Error()}
	}
	addresses := peerAddresses(doc)
	for _, e := range node.OwedReplies {
		addresses = append(addresses, *e.Request.ReplyAddress)
	}
	if err := g.checkAddresses(ctx, addresses...); err != nil {
		return Imported{}, err
	}
	start := payload.Start{Node: node}
	if data, err := payload.Pack(start).MarshalJSON(); err != nil || len(data) > payload.MaxStartBytes {
		return Imported{}, &RefusalError{fmt.Sprintf("the node exceeds the limit of %d bytes, compressed", payload.MaxStartBytes)}
	}
	if err = g.startIfUnknown(ctx, node, start); errors.Is(err, errStarted) {
		return Imported{}, &RefusalError{fmt.Sprintf("the identifier %q is already here", node.ID)}
	}
	return Imported{ID: node.ID, TransactionID: node.TransactionID}, err
}

func peerAddresses(doc btpxml.NodeState) (addresses []btpxml.Address) {
	if doc.Superior != nil {
		addresses = append(addresses, doc.Superior.Addresses...)
	}
	for _, r := range doc.Inferiors {
		addresses = append(addresses, r.Addresses...)
	}
	return addresses
}

func (g *Gateway) checkAddresses(ctx context.Context, addresses ...btpxml.Address) error {
	policy, err := g.Policy(ctx)
	if err != nil {
		return err
	}
	if err := policy.Check(bool(Outside), addresses...); err != nil {
		return &RefusalError{err.Error()}
	}
	return nil
}
