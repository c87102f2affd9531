package gateway

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// climbTimeout is how long a resolution waits for an inner node's hazard to reach its Superior.
const climbTimeout = 3 * time.Second

// Resolve closes a node's trouble with one Inferior, or with all if inferiorID is empty. It also clears an Alarm.
//
// One Inferior's trouble makes every node above it mixed. So the same note resolves the inner nodes here
// that the trouble climbed from, and inferiorID may be an Inferior of any of those. After an error, the
// same call goes on where this one stopped.
func (g *Gateway) Resolve(ctx context.Context, id, inferiorID, note string) error {
	if len(note) > protocol.MaxNoteBytes {
		return &RefusalError{fmt.Sprintf("the note exceeds the limit of %d bytes", protocol.MaxNoteBytes)}
	}
	if payload.IsAlarmID(id) {
		return g.clearAlarm(ctx, id, note)
	}
	r := &resolution{gateway: g, note: note}
	id = identifier.Locate(id)
	err := r.resolveOne(ctx, id, inferiorID)
	if err == nil {
		return r.resolveBelow(ctx, id, inferiorID)
	}
	if inferiorID == "" || !is[*RefusalError](err) {
		return err
	}
	record, loadErr := g.Load(ctx, id)
	if loadErr != nil || record.Node.Find(inferiorID) != nil {
		return err
	}
	path, searchErr := r.pathTo(ctx, record.Node, inferiorID)
	switch {
	case searchErr != nil:
		return searchErr
	case len(path) < 2:
		return err
	default:
		return r.resolveAlong(ctx, path, inferiorID)
	}
}

// resolution is one operator's note on its way through a tree.
type resolution struct {
	gateway   *Gateway
	note      string
	nodesRead int
}

func (r *resolution) resolveOne(ctx context.Context, id, inferiorID string) error {
	return r.gateway.applyAction(ctx, id, payload.Request{Resolve: &payload.Resolution{InferiorID: inferiorID, Note: r.note}})
}

// innerNode returns an Inferior's own node, or nil unless that is here.
func (r *resolution) innerNode(ctx context.Context, superior *protocol.Node, inferiorID string) (*protocol.Node, error) {
	if !mayBeInnerNode(inferiorID) || r.nodesRead >= maxTreeNodes {
		return nil, nil
	}
	r.nodesRead++
	record, err := r.gateway.innerNode(ctx, superior, inferiorID)
	return record.Node, err
}

// resolveBelow follows a node's trouble with one Inferior, or with all, down to where it came from.
func (r *resolution) resolveBelow(ctx context.Context, id, inferiorID string) error {
	record, err := r.gateway.Load(ctx, id)
	if err != nil {
		return err
	}
	for _, relationship := range record.Node.Inferiors {
		// An inner node that was given up has reported nothing, so its own trouble has not climbed.
		if !relationship.Troubled() || relationship.GaveUp || (inferiorID != "" && relationship.ID != inferiorID) {
			continue
		}
		inner, err := r.innerNode(ctx, record.Node, relationship.ID)
		if err == nil && inner != nil {
			err = r.resolveInner(ctx, inner)
		}
		if err != nil {
			return fmt.Errorf("resolving the node below %s: %w", id, err)
		}
	}
	return nil
}

func (r *resolution) resolveInner(ctx context.Context, inner *protocol.Node) error {
	if inner.Unresolved() {
		// A refusal says that somebody else has just resolved it.
		if err := r.resolveOne(ctx, inner.ID, ""); err != nil && !is[*RefusalError](err) {
			return err
		}
	}
	return r.resolveBelow(ctx, inner.ID, "")
}

// pathTo returns the nodes from this one down to the Superior of an Inferior, or nil if there is none here.
func (r *resolution) pathTo(ctx context.Context, node *protocol.Node, inferiorID string) ([]*protocol.Node, error) {
	if node.Find(inferiorID) != nil {
		return []*protocol.Node{node}, nil
	}
	for _, relationship := range node.Inferiors {
		inner, err := r.innerNode(ctx, node, relationship.ID)
		var path []*protocol.Node
		if err == nil && inner != nil {
			path, err = r.pathTo(ctx, inner, inferiorID)
		}
		if err != nil || path != nil {
			return append([]*protocol.Node{node}, path...), err
		}
	}
	return nil, nil
}

// resolveAlong resolves an Inferior of the last node in a path, and then the trouble that climbed from it,
// for as far up as there is no other trouble mixed in.
func (r *resolution) resolveAlong(ctx context.Context, path []*protocol.Node, inferiorID string) error {
	for at, node := range slices.Backward(path) {
		if at < len(path)-1 && !r.hasClimbed(ctx, node.ID, inferiorID) {
			return nil
		}
		if err := r.resolveOne(ctx, node.ID, inferiorID); err != nil {
			return err
		}
		if err := r.resolveBelow(ctx, node.ID, inferiorID); err != nil || at == 0 {
			return err
		}
		record, err := r.gateway.Load(ctx, node.ID)
		if err != nil || !record.Node.Mixed() || slices.ContainsFunc(record.Node.Inferiors, isUnresolved) {
			return err
		}
		inferiorID = node.Up.ID
	}
	return nil
}

func isUnresolved(r *protocol.Relationship) bool { return r.Troubled() && !r.Resolved }

// hasClimbed waits briefly until a node knows of its Inferior's trouble. Resolving that Inferior any
// sooner would give up on it.
func (r *resolution) hasClimbed(ctx context.Context, id, inferiorID string) bool {
	ctx, cancel := context.WithTimeout(ctx, climbTimeout)
	defer cancel()
	for wait := 10 * firstPause; ; wait = min(2*wait, maxPause) {
		if record, err := r.gateway.Load(ctx, id); err == nil {
			if relationship := record.Node.Find(inferiorID); relationship != nil && relationship.Troubled() {
				return true
			}
		}
		if pause(ctx, wait) != nil {
			return false
		}
	}
}
