package protocol

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// retry makes every message that is owed due now. For a node with unresolved trouble it counts as a
// change, so that the driver stores the copy that outlives retention again, in case that was lost.
func (n *Node) retry(now time.Time) {
	if n.Unresolved() && n.Follows(RetryStoresCopy) {
		n.Revision++
	}
	n.lookForLeftHolds(now)
	for d := range n.deliveries() {
		d.makeDue(now)
	}
}

// resolve closes the trouble with one Inferior or, given no identifier, all that there is. Naming an
// Inferior that owes an answer gives up on it. A decision never changes, and the outcome stays mixed.
func (n *Node) resolve(now time.Time, inferiorID, text string) error {
	n.tick(now)
	r := n.Find(inferiorID)
	leftOut := n.findLeftOut(inferiorID)
	note := Note{At: now, InferiorID: inferiorID, Text: text}
	switch {
	case strings.TrimSpace(text) == "":
		return errors.New("a note is needed, saying what was done")
	case len(text) > MaxNoteBytes:
		return fmt.Errorf("the note exceeds the limit of %d bytes", MaxNoteBytes)
	case n.AwaitsSettlement():
		return errNeedsOutcome
	case n.FinalMayHaveRun() && (inferiorID == "" || inferiorID == n.Final.ID):
		return errFinalNeedsOutcome
	case r != nil && r.Resolved && r.Steps != nil && r.owesAnswer():
		n.haltSteps(now, r) // the cancel of a late hold is given up too
	case n.Move != nil && n.Move.Duplicated:
		n.Move.Duplicated = false
	case n.Move != nil && !n.isRepeatedNote(inferiorID, text):
		return fmt.Errorf("the node has moved to %s", n.Move.To[0].Location)
	case n.isRepeatedNote(inferiorID, text) && (!n.Unresolved() || (r != nil && r.Resolved) || (leftOut != nil && leftOut.Resolved)):
		return nil
	case inferiorID == "" && !n.Unresolved():
		return errors.New("there is no contradiction to resolve; to give up on an Inferior, name it")
	case inferiorID == "" && n.hasUnresolvedRewind() && n.Decision == "":
		return errors.New("it is undecided, and could still go against the services' books: confirm or cancel it to match them, and then resolve it")
	case inferiorID == "":
		n.resolveAll(now)
	case leftOut != nil:
		leftOut.Resolved = true
	case r == nil:
		return fmt.Errorf("no Inferior %q is enrolled", clip(inferiorID))
	case r.Troubled(), r.mayHaveLeftHold():
		n.markResolved(now, r)
	case !r.owesAnswer():
		return fmt.Errorf("%s owes no answer and contradicts nothing", r.Name())
	default:
		note.GaveUp, note.LastError = true, r.Delivery.Problem()
		n.giveUp(now, r)
	}
	n.addNote(note)
	n.advance(now)
	return nil
}

func (n *Node) resolveAll(now time.Time) {
	// An inner node that has passed a hazard up is about to be contradicted for the same trouble.
	n.UpResolved = n.Up != nil && (n.contradicted() || n.Up.State == btpxml.StateHazard)
	n.resolveRewind()
	for _, u := range n.LeftOut() {
		u.Resolved = true
	}
	for _, r := range n.Inferiors {
		if r.hasUnresolvedTrouble() || r.mayHaveLeftHold() {
			n.markResolved(now, r)
		}
	}
}

func (n *Node) markResolved(now time.Time, r *Relationship) {
	n.changeRelationship(now, r, func() { r.Resolved = true })
	n.haltSteps(now, r)
}

// giveUp stops repeating. A vote that will never come counts as a refusal. If the Inferior does
// return, it is told its outcome.
func (n *Node) giveUp(now time.Time, r *Relationship) {
	voting := r.awaitsVote()
	if voting {
		n.orderOutcome(now, r, btpxml.Cancel)
	}
	n.changeRelationship(now, r, func() {
		r.GaveUp = true
		r.Resolved = true
	})
	n.haltSteps(now, r)
	switch {
	case r.Order == btpxml.ConfirmOnePhase:
		n.decide(now, btpxml.DecisionConfirm, "the only member was left to decide, and never answered")
	case voting && (r.Member || n.Type == btpxml.Atom):
		n.cancel(now, r.Name()+" never voted, and was given up")
	}
}

// moveTo freezes the node, for Export. From then on it decides and records nothing.
func (n *Node) moveTo(now time.Time, to []btpxml.Address) error {
	if err := n.checkPortable(); err != nil {
		return err
	}
	if deferral, _ := identifier.Deferred(n.ID); identifier.Startable(now, n.ID) {
		// The new place would start a second node on a peer's first message.
		return fmt.Errorf("a deferred transaction cannot move before %s", deferral.StartableUntil().Format(time.RFC3339))
	}
	n.tick(now)
	if !n.Follows(RemembersRoute) && n.Move != nil && !slices.Equal(n.Move.To, to) {
		return fmt.Errorf("it is already moving to %s: ask again", n.Move.To[0].Location)
	}
	move, err := startMove(now, n.Move, n.travelled(), n.Addresses, to)
	if move != n.Move {
		n.Compact()
		n.Move = move
		n.Revision++
	}
	return err
}
