package simulator

import (
	"errors"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// planRewind may keep what a backup or a reset point holds, and take the node back to it, perhaps long after
// its time limit and its holds have run out.
func (p *stepsProcess) planRewind() {
	if !p.chance(p.faults.storeFaults) {
		return
	}
	p.after(p.durationUpTo(p.faults.applicationTime), func() {
		node, events, recorded := p.durable.Clone(), slices.Clone(p.events), p.recorded
		rewind := oneOf(p.world, protocol.Rewind{RunID: "reset"}, protocol.Rewind{BackedUp: p.now})
		p.after(p.durationUpTo(oneOf(p.world, p.faults.applicationTime, 10*time.Minute)), func() {
			if rewind.RunID != "" {
				p.countAndLog("root", "reset")
			} else {
				p.countAndLog("root", "restored")
			}
			p.durable, p.events, p.recorded = node, events, recorded
			p.rewind = &rewind
			p.wasRewound = true
			p.taskLost = true
			p.startRun()
			p.scheduleTask()
			p.after(p.durationUpTo(10*time.Minute), p.decideByTheBooks)
		})
	})
}

// decideByTheBooks plays the operator who finds out what a rewound transaction had done.
func (p *stepsProcess) decideByTheBooks() {
	request := btpxml.Message{Kind: btpxml.CancelTransaction}
	for _, s := range p.services {
		if s.books == confirmed {
			request.Kind = btpxml.ConfirmTransaction
		}
	}
	p.signal(protocol.Commanded(request))
	p.after(10*time.Minute, func() { p.signal(protocol.Abandonment{Reason: "the operator cancelled"}) })
}

// takeRewind gives a task's node the news of a rewind, and checks that no passing of time could then cancel work
// which the node may have confirmed.
func (p *stepsProcess) takeRewind(n *protocol.Node) {
	if p.rewind == nil {
		return
	}
	n.Step(p.now, *p.rewind)
	if n.Decision != "" {
		return
	}
	later := n.Clone()
	later.Step(p.now.Add(1000*time.Hour), protocol.Tick{})
	for at, r := range later.Inferiors {
		if r.Order == btpxml.Cancel && n.Inferiors[at].Order != btpxml.Cancel {
			p.fail(errors.New("rewind: the passing of time cancels work that may have been confirmed"))
		}
	}
}
