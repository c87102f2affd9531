package simulator

import (
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// begin starts the node, and plans what its application and its operator will do.
func (p *stepsProcess) begin() {
	kind := oneOf(p.world, btpxml.Atom, btpxml.Cohesion)
	begin := btpxml.Message{Kind: btpxml.Begin, Type: kind, Qualifiers: p.maybeStrict(oneOf(p.world, timeLimits...))}
	home := protocol.Home{Addresses: address("root"), AttentionAfter: oneOf(p.world, 10*time.Second, 10*time.Minute)}
	p.durable = protocol.Begin(p.now, identifier.TransactionID("root"), begin, home)
	if p.chance(20) {
		p.durable = protocol.BeginNamed(p.now, "order", "secret", begin, home)
	}
	if p.chance(40) {
		p.takeStart()
	}
	for range oneOf(p.world, 1, 1, 2, 2, 3, 4) {
		p.after(p.durationUpTo(p.faults.applicationTime/4), func() { p.signal(p.newEnlistment()) })
	}
	if p.chance(25) {
		p.after(p.durationUpTo(p.faults.applicationTime/4), p.enrolBidder)
	}
	if p.chance(5) {
		p.after(p.durationUpTo(p.faults.applicationTime/4), func() { p.signal(protocol.RefusedEnlistment{{Name: "refused"}}) })
	}
	for p.chance(40) {
		p.request(oneOf(p.world, btpxml.PrepareInferiors, btpxml.PrepareInferiors, btpxml.CancelInferiors))
	}
	p.request(oneOf(p.world, btpxml.ConfirmTransaction, btpxml.ConfirmTransaction, btpxml.ConfirmTransaction, btpxml.CancelTransaction))
	for p.chance(20) {
		p.after(p.durationUpTo(2*p.faults.applicationTime), func() { p.signal(protocol.Commanded(oneOf(p.world, extensions...))) })
	}
	for p.chance(p.faults.crashes) {
		p.after(p.durationUpTo(2*p.faults.applicationTime), p.terminate)
	}
	p.planRewind()
	p.planOperator()
	p.scheduleTask()
}

// takeStart gives the node Inferiors and a request in its start event. That is in history, so what follows from
// it at its own time is durable, and leaves in the first task.
func (p *stepsProcess) takeStart() {
	p.countAndLog("root", "started with Inferiors")
	inputs := []protocol.Input{p.newEnlistment()}
	if p.chance(70) {
		inputs = append(inputs, protocol.Commanded(btpxml.Message{Kind: oneOf(p.world, btpxml.PrepareInferiors, btpxml.ConfirmTransaction)}))
	}
	p.fail(p.durable.Step(p.now, inputs...).Err())
	p.recorded = p.durable.Calls(p.now, protocol.RecordedCall, func(call steps.Call) bool { return call.Shape != steps.Final })
}

func (p *stepsProcess) newEnlistment() protocol.Enlistment {
	key := fmt.Sprint("service", len(p.services)+1)
	s := p.newService(key)
	for _, earlier := range p.listed {
		if !earlier.isFinal() && p.chance(40) {
			s.earlier = append(s.earlier, earlier)
			s.description.After = append(s.description.After, earlier.name)
		}
	}
	p.listed = append(p.listed, s)
	p.services[protocol.StepsID(p.durable.ID, key, 0)] = s
	return protocol.Enlistment{Key: key, Inferiors: []steps.Inferior{s.description}}
}

func (p *stepsProcess) request(kind btpxml.Kind) {
	p.after(p.faults.applicationTime/5+p.durationUpTo(p.faults.applicationTime), func() {
		m := btpxml.Message{Kind: kind}
		for _, r := range p.durable.Inferiors {
			if kind != btpxml.CancelTransaction && p.chance(50) {
				m.Inferiors = append(m.Inferiors, btpxml.Item{ID: r.ID})
			}
		}
		p.log("terminator: %s", kind.Name())
		p.known.note(m)
		p.signal(protocol.Commanded(m))
	})
}
