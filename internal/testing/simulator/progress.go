package simulator

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// checkEnd holds once the network has healed and nothing more happens.
func (w *world) checkEnd() error {
	for _, r := range w.requests {
		if !r.answered {
			return fmt.Errorf("progress: %s was never answered", r.from)
		}
	}
	if slices.ContainsFunc(w.parties, func(p *party) bool { return p.recordLost }) {
		return w.checkEndAfterLoss()
	}
	root := w.parties[0]
	w.tally["decided to "+string(root.decision)]++
	if root.node.Mixed() {
		w.tally["mixed"]++
	}
	if root.node.Delegate != "" {
		w.tally["one phase"]++
	}
	if len(root.node.LeftOut()) > 0 {
		w.tally["work left out"]++
	}
	return cmp.Or(w.checkStrictAllOfTree(), root.checkEnd())
}

// checkEnd holds if the party and all below it have finished, and no disagreement is unreported.
func (p *party) checkEnd() error {
	switch {
	case p.node != nil && !p.node.Finished(), p.participant != nil && (!p.participant.Finished() || p.work == pending):
		return fmt.Errorf("progress: %s has not finished", p.name)
	case p.node == nil && p.participant == nil:
		return nil
	}
	if err := p.checkReported(); err != nil {
		return err
	}
	for _, child := range p.children {
		if err := child.checkEnd(); err != nil {
			return err
		}
	}
	return nil
}

func (p *party) checkReported() error {
	r := p.superiorsRecord()
	switch {
	case p.parent == nil:
		if differing := p.findDiffering(); differing != nil && !p.node.Mixed() {
			return fmt.Errorf("reporting: %s did not end %s, and the Decider reports no trouble", differing.name, differing.expectedOutcome())
		}
	case r == nil:
		if p.work == confirmed && !p.participant.Contradicted {
			return fmt.Errorf("reporting: %s confirmed outside the transaction, and does not know it", p.name)
		}
		return p.checkUnenrolled()
	case p.node != nil:
		if p.node.Mixed() && !r.Troubled() {
			return fmt.Errorf("reporting: %s is mixed, and its Superior does not know", p.name)
		}
	default:
		agrees := p.work == absent || p.work == outcome(r.Member && p.parent.decision == btpxml.DecisionConfirm)
		if !agrees && !r.Troubled() {
			return fmt.Errorf("reporting: the work of %s is %s, and its Superior reports no trouble", p.name, p.work)
		}
		if agrees && r.Troubled() && r.Level != btpxml.HazardPossible && !r.GaveUp {
			return fmt.Errorf("reporting: %s agrees with its Superior, which says that it %s", p.name, r.Trouble())
		}
	}
	return nil
}

// checkUnenrolled holds if work whose reply was lost is reported wherever its application is wrong about
// it, and if no other work raises that alarm.
func (p *party) checkUnenrolled() error {
	superior := p.parent.node
	listed := slices.ContainsFunc(superior.LeftOut(), func(u *protocol.Unenrolled) bool { return u.ID == p.id })
	tookEffect := p.work == confirmed || p.work == mixed
	atomConfirmed := p.parent.kind == btpxml.Atom && superior.Decision == btpxml.DecisionConfirm
	switch {
	case p.replyLost && tookEffect && (!listed || !superior.Mixed()):
		return fmt.Errorf("reporting: the work of %s is %s outside the transaction, and the outcome is not mixed", p.name, p.work)
	case p.replyLost && p.voted && atomConfirmed && !listed:
		return fmt.Errorf("reporting: the reply of %s was lost, and its atom confirmed without listing it", p.name)
	case p.oneShot && !p.replyLost && !tookEffect && listed:
		return fmt.Errorf("reporting: the application knows that %s was refused, and it is listed all the same", p.name)
	}
	return nil
}
