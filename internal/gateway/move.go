package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// maxDocumentAge is how long the place that imported a node is sure to remember it. An older document
	// may have been imported before, and its transaction finished and forgotten.
	maxDocumentAge = 24 * time.Hour
	// probeTimeout is how long a correction waits to hear from the destination that it gives up.
	probeTimeout = 5 * time.Second
)

// Export returns a node's state. With a URL to move to it first freezes the node; without one the
// document is a snapshot.
func (g *Gateway) Export(ctx context.Context, id, moveTo string) (btpxml.NodeState, error) {
	if moveTo != "" {
		to := btpxml.HTTPAddress(moveTo)
		if err := g.checkAddresses(ctx, to); err != nil {
			return btpxml.NodeState{}, err
		}
		if err := g.checkMovable(ctx, id, to); err != nil {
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
	return export(record.Node)
}

// export fails only for a node that cannot leave its workflow, which a repeat would not mend.
func export(node *protocol.Node) (btpxml.NodeState, error) {
	doc, err := node.Export(time.Now().UTC())
	if err != nil {
		return btpxml.NodeState{}, &RefusalError{err.Error()}
	}
	return doc, nil
}

// checkMovable refuses to freeze a node that no other place could continue.
func (g *Gateway) checkMovable(ctx context.Context, id string, to btpxml.Address) error {
	record, err := g.Load(ctx, id)
	if err != nil {
		return err
	}
	if move := record.Node.Move; move != nil {
		if move.Arrived || move.To[0] == to {
			return nil
		}
		return g.probeAgain(ctx, id, move)
	}
	doc, err := export(record.Node)
	for _, a := range peerAddresses(doc) {
		if a.Binding == btpxml.BindingTemporal {
			return &RefusalError{"one of its peers is a workflow in this namespace, which another coordinator cannot reach"}
		}
	}
	return err
}

// probeAgain has a frozen node ask its destination once more before that is given up. It may have been
// imported there since it last asked, and the node then refuses the correction.
func (g *Gateway) probeAgain(ctx context.Context, id string, before *protocol.Move) error {
	if err := g.Retry(ctx, id); err != nil {
		return err
	}
	for deadline := time.Now().Add(probeTimeout); time.Now().Before(deadline); {
		record, err := g.Load(ctx, id)
		if err != nil {
			return err
		}
		move := record.Node.Move
		if move == nil || move.Arrived || move.Delivery.Quiet > 0 || move.Delivery.Failures > before.Delivery.Failures {
			return nil
		}
		if err := pause(ctx, maxPause); err != nil {
			return err
		}
	}
	return nil
}

// Imported names a node that Import has continued.
type Imported struct {
	ID, TransactionID string
}

// Import continues a node here. A snapshot needs force, since its original may still be deciding. So
// does a document that is old, or is meant for another place.
func (g *Gateway) Import(ctx context.Context, doc btpxml.NodeState, force bool) (Imported, error) {
	if doc.Snapshot && !force {
		return Imported{}, &RefusalError{"this is a snapshot, and its original may still decide otherwise: " +
			"export with --move-to instead or, if the original is gone for good, import with --force"}
	}
	if doc.Detail != "" && !force {
		if err := g.checkDocumentAge(ctx, time.Since(doc.Time)); err != nil {
			return Imported{}, err
		}
	}
	if force {
		doc = protocol.WithoutDestination(doc)
	}
	policy, err := g.Policy(ctx)
	if err != nil {
		return Imported{}, err
	}
	doc = withUsableAddresses(policy, doc)
	if carrier.LacksURL(policy.Home.Addresses) {
		return Imported{}, &RefusalError{carrier.ErrNoURL.Error()}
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
	start.Log.AddImport(time.Now().UTC(), caller.Author(ctx))
	if data, err := payload.Pack(start).MarshalJSON(); err != nil || len(data) > payload.MaxStartBytes {
		return Imported{}, &RefusalError{fmt.Sprintf("the node exceeds the limit of %d bytes, compressed", payload.MaxStartBytes)}
	}
	if err = g.startIfUnknown(ctx, node, start); errors.Is(err, errStarted) {
		err = g.replaceMovedAway(ctx, node)
	}
	return Imported{ID: node.ID, TransactionID: node.TransactionID}, err
}

// checkDocumentAge refuses a document whose transaction could have been imported here and forgotten.
func (g *Gateway) checkDocumentAge(ctx context.Context, age time.Duration) error {
	const advice = ", so its transaction may have been imported and finished since: if it has not, import with --force"
	if age > maxDocumentAge {
		return &RefusalError{"the document is over a day old" + advice}
	}
	described, err := g.describeNamespace(ctx)
	if described.retention > 0 && age > described.retention {
		return &RefusalError{"the document is older than the namespace's retention" + advice}
	}
	return err
}

// replaceMovedAway continues a node that has come back, in place of the forwarding address that it left
// behind or of the stand-in for its lost record. Any other node with its ID stays as it is.
func (g *Gateway) replaceMovedAway(ctx context.Context, node *protocol.Node) error {
	for wait := firstPause; ; wait = min(2*wait, maxPause) {
		at, err := g.locate(ctx, node.ID)
		if err != nil {
			return err
		}
		local, err := g.ReadRun(ctx, at)
		if err != nil {
			return err
		}
		lost := local.Node.HasNothingStated()
		switch {
		case local.Node.Move == nil && !lost:
			return &RefusalError{fmt.Sprintf("the identifier %q is already here", node.ID)}
		case !lost && !node.Supersedes(local.Node.Travel):
			return &RefusalError{fmt.Sprintf("the document is out of date: the transaction has since left here for %s", local.Node.Move.To[0].Location)}
		case at.Running:
			// The frozen run decides and records nothing, so ending it loses nothing.
			err = g.client.TerminateWorkflow(ctx, at.WorkflowID, at.RunID, "the transaction has come back by import")
			if err != nil && !is[*serviceerror.NotFound](err) {
				return fmt.Errorf("ending the workflow that the transaction left behind: %w", err)
			}
		default:
			start := payload.Start{Version: payload.Version, Node: node, HasUnresolvedCopy: local.HasUnresolvedCopy}
			start.Log.Actions, start.Log.ActionsDropped = local.Log.Actions, local.Log.ActionsDropped
			start.Log.AddImport(time.Now().UTC(), caller.Author(ctx))
			if err = g.revive(ctx, at, start); !errors.Is(err, errRaced) {
				return err
			}
		}
		if err := pause(ctx, wait); err != nil {
			return err
		}
	}
}

// withUsableAddresses drops the alternatives that may not be used, where a peer has others.
func withUsableAddresses(policy payload.Policy, doc btpxml.NodeState) btpxml.NodeState {
	doc.Inferiors = slices.Clone(doc.Inferiors)
	for at := range doc.Inferiors {
		doc.Inferiors[at].Addresses, _ = policy.Usable(bool(Outside), doc.Inferiors[at].Addresses)
	}
	if doc.Superior != nil {
		doc.Superior = new(*doc.Superior)
		doc.Superior.Addresses, _ = policy.Usable(bool(Outside), doc.Superior.Addresses)
	}
	return doc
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
