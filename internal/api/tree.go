package api

import (
	"context"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxBranches bounds the inner nodes that one overview reads, since each is a query of a workflow.
const maxBranches = 24

// branchState says what an overview holds of an Inferior's own node.
type branchState string

const (
	branchShown     branchState = "shown"
	branchElsewhere branchState = "elsewhere"
	branchUnread    branchState = "unread"
)

// ancestor is a node above an inner node.
type ancestor struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
	// Here is false for a node that this coordinator cannot read, above which nothing is known.
	Here bool `json:"here"`
	// CancelsToo says that the node cancels if the inner node does.
	CancelsToo bool `json:"cancelsToo"`
}

// addTree adds the nodes above and below one to its overview.
func (s *server) addTree(ctx context.Context, page *overview, top *protocol.Node) {
	page.Above = ancestorsOf(top, s.Gateway.Above(ctx, top))
	type link struct{ superiorID, inferiorID string }
	states := map[link]branchState{}
	for _, branch := range s.Gateway.Below(ctx, top, maxBranches) {
		states[link{branch.SuperiorID, branch.InferiorID}] = stateOf(branch)
		if branch.Unread {
			page.Unread++
		}
		if branch.Node != nil {
			inner := nodePageOf(ctx, branch.Record, inferiorFilter{})
			page.Below = append(page.Below, inner)
			// A retry here reaches that node too.
			page.Allowed.Retry = page.Allowed.Retry || (inner.Allowed.Retry && !inner.Interrupted)
		}
	}
	for _, node := range append([]nodePage{page.nodePage}, page.Below...) {
		for at, inferior := range node.Inferiors {
			node.Inferiors[at].Branch = states[link{node.ID, inferior.ID}]
		}
	}
}

func stateOf(branch gateway.Branch) branchState {
	switch {
	case branch.Unread:
		return branchUnread
	case branch.Node == nil:
		return branchElsewhere
	default:
		return branchShown
	}
}

func ancestorsOf(node *protocol.Node, superiors []*protocol.Node) (ancestors []ancestor) {
	cancels := true
	for _, superior := range superiors {
		cancels = cancels && superior.CancelsWith(node.Up.ID)
		ancestors = append(ancestors, ancestor{ID: superior.ID, Name: superior.Name, Here: true, CancelsToo: cancels})
		node = superior
	}
	if up := node.Up; up != nil {
		ancestors = append(ancestors, ancestor{ID: up.SuperiorID, CancelsToo: cancels && up.SuperiorType == btpxml.Atom})
	}
	return ancestors
}
