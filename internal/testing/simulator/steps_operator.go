package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// planOperator has an operator step in at any moment, with or without cause. A refusal is an answer like any other.
func (p *stepsProcess) planOperator() {
	for p.chance(p.faults.operatorActions * 3 / 2) {
		p.after(p.durationUpTo(oneOf(p.world, 2*p.faults.applicationTime, time.Minute)), func() {
			if len(p.durable.Inferiors) == 0 {
				return
			}
			id := oneOf(p.world, p.durable.Inferiors...).ID
			p.signal(oneOf[protocol.Input](p.world,
				protocol.Retry{},
				protocol.StepRetry{InferiorID: id},
				protocol.StepRetry{InferiorID: id},
				protocol.Resolution{InferiorID: id, Note: p.now.String()},
				protocol.Resolution{Note: p.now.String()},
				protocol.Settlement{Outcome: oneOf(p.world, btpxml.DecisionConfirm, btpxml.DecisionCancel), Note: "a guess"},
			))
		})
	}
}

// attendToDeadEnds plays the operator whom a do or a final needs if no repeat can tell whether it has run: it has
// no key, or is refused after an attempt that may have run. They read the service's books.
func (p *stepsProcess) attendToDeadEnds() {
	for _, r := range p.durable.Inferiors {
		s := p.services[r.ID]
		if s == nil || p.durable.Attention() == "" {
			continue
		}
		refuses := s.description.HTTP != nil && s.books == cancelled &&
			r.Delivery.Kind == btpxml.Prepare && r.Delivery.Stuck()
		switch {
		case s.isFinal() && p.durable.FinalMayHaveRun() && (r.Steps.Halted || refuses):
			answer := protocol.Settlement{Outcome: btpxml.DecisionCancel, Note: "by the books"}
			if s.books == confirmed {
				answer.Outcome = btpxml.DecisionConfirm
			}
			p.after(p.durationUpTo(time.Minute), func() { p.signal(answer) })
		case r.Steps.Mending && refuses:
			resolution := protocol.Resolution{InferiorID: r.ID, Note: "by the books"}
			p.after(p.durationUpTo(time.Minute), func() { p.signal(resolution) })
		}
	}
}

// mayReport plays the application's webhook. What it reports was true once, and may come late or twice.
func (p *stepsProcess) mayReport(id string) {
	s := p.services[id]
	report := protocol.HoldReport{Inferior: id, Is: s.state()}
	for (!s.challenges || report.Is != steps.Held) && p.faultStrikes(p.faults.repeats/2) {
		p.after(p.networkDelay(), func() { p.signal(report) })
	}
}
