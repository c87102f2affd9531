package gateway

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// maxTreeNodes bounds the inner nodes that one action of an operator reads.
	maxTreeNodes = 500
	// maxAncestors bounds the climb from a node, which imported nodes could make a circle of.
	maxAncestors = 16
	// concurrentReads leaves most of the workers' capacity to transactions.
	concurrentReads = 8
)

// Branch is an Inferior whose identifier is an inner node's.
type Branch struct {
	SuperiorID, InferiorID string
	// Record has no Node if the inner node is not at this coordinator, or is Unread.
	Record
	// Unread says that the reading failed, or was past the limit.
	Unread bool
	// IsAwaited says that the Superior still waits for the Inferior.
	IsAwaited bool
}

// Below returns the branches under a node, level by level, and reads as many as limit. In each level, those
// that owe an answer or have trouble are read first.
func (g *Gateway) Below(ctx context.Context, top *protocol.Node, limit int) (all []Branch) {
	seen := map[string]bool{top.ID: true}
	for superiors := []*protocol.Node{top}; len(superiors) > 0; {
		level := g.readLevel(ctx, superiors, max(limit-len(all), 0))
		superiors = nil
		for _, branch := range level {
			if branch.Node != nil && seen[branch.Node.ID] {
				branch.Record = Record{}
			}
			if branch.Node != nil {
				seen[branch.Node.ID] = true
				superiors = append(superiors, branch.Node)
			}
			all = append(all, branch)
		}
	}
	return all
}

func (g *Gateway) readLevel(ctx context.Context, superiors []*protocol.Node, limit int) []Branch {
	var unsettled, settled []Branch
	byID := map[string]*protocol.Node{}
	for _, superior := range superiors {
		byID[superior.ID] = superior
		for _, r := range superior.Inferiors {
			branch := Branch{SuperiorID: superior.ID, InferiorID: r.ID, Unread: true, IsAwaited: r.Delivery.Kind != ""}
			switch {
			case !mayBeInnerNode(r.ID):
			case branch.IsAwaited || r.Troubled():
				unsettled = append(unsettled, branch)
			default:
				settled = append(settled, branch)
			}
		}
	}
	level := slices.Concat(unsettled, settled)
	var group errgroup.Group
	group.SetLimit(concurrentReads)
	for at := range level[:min(limit, len(level))] {
		group.Go(func() error {
			branch := &level[at]
			record, err := g.innerNode(ctx, byID[branch.SuperiorID], branch.InferiorID)
			branch.Record, branch.Unread = record, err != nil
			return nil
		})
	}
	_ = group.Wait() // each failure is in its Branch
	return level
}

func mayBeInnerNode(inferiorID string) bool { return identifier.Locate(inferiorID) != inferiorID }

// innerNode returns an Inferior's own node, or a Record with none unless that node is here. Anyone can enrol
// under an inner node's identifier, so the node has to agree that it belongs to this Superior.
func (g *Gateway) innerNode(ctx context.Context, superior *protocol.Node, inferiorID string) (Record, error) {
	record, err := g.Load(ctx, inferiorID)
	if errors.Is(err, ErrNotFound) {
		return Record{}, nil
	}
	if err != nil {
		return Record{}, err
	}
	inner := record.Node
	if inner.Up == nil || inner.Move != nil || inner.Up.ID != inferiorID ||
		!slices.Contains([]string{superior.ID, superior.ContextID}, inner.Up.SuperiorID) {
		return Record{}, nil
	}
	return record, nil
}

// Above returns a node's Superior, that node's Superior and so on, for as long as they are at this coordinator
// and can be read.
func (g *Gateway) Above(ctx context.Context, node *protocol.Node) (ancestors []*protocol.Node) {
	for node.Up != nil && len(ancestors) < maxAncestors {
		record, err := g.Load(ctx, node.Up.SuperiorID)
		if err != nil || record.Node.Move != nil {
			break
		}
		node = record.Node
		ancestors = append(ancestors, node)
	}
	return ancestors
}
