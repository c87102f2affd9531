package protocol

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
)

// ErrWrongDestination matches the error for importing a document that was exported for another place.
var ErrWrongDestination = errors.New("the document was exported for another place")

// Travel is what a Node or an Inferior remembers of its moves.
type Travel struct {
	// Route holds the location of each place that it has left, oldest first.
	Route []string `json:"route,omitempty"`
	// Destination is set only in an exported document. It is the one place that may import it.
	Destination []btpxml.Address `json:"destination,omitempty"`
}

// Supersedes tells whether an imported copy left its last place later than a local copy left this one.
// Only then may it replace the forwarding address that the local copy has become.
func (t Travel) Supersedes(local Travel) bool {
	return len(t.Route) > len(local.Route)+1
}

// forExport returns the Travel that goes into the document of a move, or of a snapshot if move is nil.
func (t Travel) forExport(move *Move) Travel {
	if move != nil {
		t.Destination = move.To
	}
	return t
}

// arrive checks that a document is meant for this place, and adds the place that it has left.
func (t *Travel) arrive(from, here []btpxml.Address) error {
	if len(t.Destination) > 0 && !shareAddress(t.Destination, here) {
		return fmt.Errorf("%w: %s, and this is %s; export it again, to move to that address",
			ErrWrongDestination, t.Destination[0].Location, here[0].Location)
	}
	t.Destination = nil
	if len(from) > 0 {
		t.Route = append(slices.Clip(t.Route), from[0].Location)
	}
	return nil
}

// staleRedirect returns where a place sent the traveller when it last left there, or "" if it has never
// been there. That place goes on redirecting so until it imports the traveller again.
func (t Travel) staleRedirect(place string, here []btpxml.Address) string {
	next := here[0].Location
	for _, left := range slices.Backward(t.Route) {
		if left == place {
			return next
		}
		next = left
	}
	return ""
}

// travelled returns the node's Travel. The first release remembered only the last place that it had left.
func (n *Node) travelled() Travel {
	if len(n.Route) == 0 && len(n.Former) > 0 && n.Follows(RemembersRoute) {
		return Travel{Route: []string{n.Former[0].Location}}
	}
	return n.Travel
}

// WithoutDestination returns a document that any place may import.
func WithoutDestination(doc btpxml.NodeState) btpxml.NodeState {
	var fields map[string]json.RawMessage
	if json.Unmarshal([]byte(doc.Detail), &fields) != nil {
		return doc // there is no detail, or Import will say what is wrong with it
	}
	delete(fields, "destination")
	if detail, err := json.Marshal(fields); err == nil {
		doc.Detail = string(detail)
	}
	return doc
}
