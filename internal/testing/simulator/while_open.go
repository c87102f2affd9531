package simulator

import (
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// The invariants of what an application can change while its transaction is open.
//
//	time limit  It changes only for a Decider that is free to cancel, and never grows while a participant that
//	            keeps its own has yet to vote.
//	strict all  "All" leaves out an Inferior that voted only if the application has named it, or asked it again.
//	chosen      A reply that waits for the chosen alone vouches for them as any other does: see checkClean.

var (
	strictAll     = protocol.StrictAll()
	waitForChosen = btpxml.Qualifiers{protocol.WaitForChosen()}
	extensions    = []btpxml.Message{protocol.ExtendRequest(2 * time.Second), protocol.ExtendRequest(5 * time.Minute)}
)

// maybeStrict returns the qualifiers of a BEGIN, to which it may add strict-all.
func (w *world) maybeStrict(qualifiers btpxml.Qualifiers) btpxml.Qualifiers {
	if w.chance(30) {
		return append(slices.Clip(qualifiers), strictAll)
	}
	return qualifiers
}

// mayKnowOfLapse holds the Inferiors that an application has asked to prepare or to cancel, with "" for all.
type mayKnowOfLapse map[string]bool

func (known mayKnowOfLapse) note(request btpxml.Message) {
	if protocol.Extends(request) || (request.Kind != btpxml.PrepareInferiors && request.Kind != btpxml.CancelInferiors) {
		return
	}
	known[""] = known[""] || (request.Inferiors == nil && request.Kind == btpxml.PrepareInferiors)
	for _, item := range request.Inferiors {
		known[item.ID] = true
	}
}

// checkStrictAll holds for a node that has finished.
func (w *world) checkStrictAll(n *protocol.Node, known mayKnowOfLapse) error {
	if !n.StrictAll || n.Type == btpxml.Atom || n.Listed {
		return nil
	}
	for _, r := range n.Inferiors {
		leftOut := r.WasPrepared && !r.Member && !r.GaveUp && r.Report != btpxml.Resign
		switch {
		case !leftOut:
		case n.Decision == btpxml.DecisionCancel && n.Request == btpxml.ConfirmTransaction && r.Withdrew:
			w.tally["strict all cancelled"]++
		case n.Decision == btpxml.DecisionConfirm && !known[""] && !known[r.ID]:
			return fmt.Errorf("strict all: %s voted, and was left out of all without a word", r.Name())
		}
	}
	return nil
}

// checkStrictAllOfTree holds at the end.
func (w *world) checkStrictAllOfTree() error {
	for _, p := range w.parties {
		known := mayKnowOfLapse{}
		for _, r := range w.requests {
			if r.of == p {
				known.note(r.message)
			}
		}
		if p.node != nil {
			if err := w.checkStrictAll(p.node, known); err != nil {
				return err
			}
		}
	}
	return nil
}

// watchTimeLimit returns the check on what one input does to a node's time limit.
func (w *world) watchTimeLimit(n *protocol.Node) (check func() error) {
	before := n.Deadline
	fixed := n.Up != nil || n.Decision != "" || n.Delegate != "" || n.FinalMayHaveRun()
	return func() error {
		if n.Deadline.Equal(before) {
			return nil
		}
		w.tally["time limit set anew"]++
		keepsOwn := slices.ContainsFunc(n.Inferiors, func(r *protocol.Relationship) bool {
			return r.Steps == nil && r.Report == "" && r.Order != btpxml.Cancel
		})
		if fixed || (keepsOwn && n.Deadline.After(before)) {
			return fmt.Errorf("time limit: it was set anew while the node was %s", n.State())
		}
		return nil
	}
}
