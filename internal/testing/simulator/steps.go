package simulator

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// RunSteps is Run for one node whose Inferiors are made of steps. Its workflow loses tasks, continues as
// new, and is terminated, reset and restored, while the services fail in every way that a call can.
func RunSteps(seed uint64, tally Tally, trace io.Writer) error {
	w := newWorld(seed, tally, trace)
	p := &stepsProcess{world: w, services: map[string]*service{}}
	p.begin()
	if err := w.play(); err != nil {
		return err
	}
	w.fail(p.checkBooks())
	return w.failure
}

// stepsProcess drives a node as its workflow does, one workflow task at a time.
type stepsProcess struct {
	*world
	durable  *protocol.Node
	services map[string]*service
	// events are in history, and no completed task has taken them yet.
	events []protocol.Input
	// recorded holds the prepares that the last task noted, and taskLost says that a try at the next was lost.
	recorded []steps.Call
	taskLost bool
	// rewind is one that no completed task has taken yet.
	rewind     *protocol.Rewind
	wasRewound bool
	// run counts the workflow's runs. One never hears of another's activities.
	run           int
	taskScheduled bool
	alarm         time.Time
}

func (p *stepsProcess) signal(event protocol.Input) {
	p.events = append(p.events, event)
	p.scheduleTask()
}

func (p *stepsProcess) scheduleTask() {
	if !p.taskScheduled {
		p.taskScheduled = true
		p.after(p.networkDelay(), p.runTask)
	}
}

func always(steps.Call) bool { return true }

func (p *stepsProcess) runTask() {
	p.taskScheduled = false
	n := p.durable.Clone()
	if p.audits {
		p.fail(reload(&n))
	}
	p.takeRewind(n)
	p.sendHTTP(p.recorded)
	if p.taskLost {
		n.Step(p.now, protocol.MayHaveRun(p.recorded))
	}
	for _, event := range p.events {
		n.Step(p.now, event)
	}
	n.Step(p.now, protocol.Tick{})
	if n.Revision == p.durable.Revision {
		p.sendHTTP(n.Calls(p.now, protocol.HTTPCall, always))
	}
	activities := n.Calls(p.now, protocol.ActivityCall, always)
	recorded := n.Calls(p.now, protocol.RecordedCall, always)
	if p.faultStrikes(p.faults.crashes) {
		p.countAndLog("root", "task lost")
		p.taskLost = true
		// The outage can outlast the time limit, and every hold.
		p.taskScheduled = true
		p.after(p.durationUpTo(oneOf(p.world, 20*time.Millisecond, 20*time.Millisecond, 10*time.Second, 5*time.Minute)), p.runTask)
		return
	}

	p.durable = n
	p.events = nil
	p.rewind = nil
	p.recorded = recorded
	p.taskLost = false
	p.startActivities(activities)
	if len(recorded) == 0 && p.faultStrikes(p.faults.crashes) {
		p.countAndLog("root", "continued as new")
		p.startRun()
	}
	p.setTimer()
}

func (p *stepsProcess) setTimer() {
	wake := p.durable.Wake()
	if next := p.durable.NextCall(protocol.ActivityCall); !next.IsZero() && (wake.IsZero() || next.Before(wake)) {
		wake = next
	}
	p.alarm = wake
	if len(p.recorded) > 0 {
		p.scheduleTask()
	} else if !wake.IsZero() {
		p.after(wake.Sub(p.now), func() {
			if p.alarm.Equal(wake) {
				p.scheduleTask()
			}
		})
	}
}

func (p *stepsProcess) startRun() {
	p.run++
	p.durable.Step(p.now, protocol.NewRun{})
}

// terminate ends the run with whatever it had not taken yet, and revives the node from its last completed task.
func (p *stepsProcess) terminate() {
	if p.rewind != nil {
		return
	}
	p.countAndLog("root", "terminated")
	p.events = nil
	p.recorded = nil
	p.durable.Step(p.now, protocol.EndedEarly{})
	p.startRun()
	p.signal(protocol.Abandonment{Reason: "the workflow was terminated"})
	p.signal(protocol.Retry{})
}

// sendHTTP brings each Result back as a late signal, which may be lost or repeated.
func (p *stepsProcess) sendHTTP(calls []steps.Call) {
	for _, call := range calls {
		p.after(p.networkDelay(), func() {
			result := p.serve(call)
			for range oneOf(p.world, 1, 1, 1, 2) {
				if !p.faultStrikes(p.faults.loss / 2) {
					p.after(p.networkDelay(), func() { p.signal(protocol.Results{result}) })
				}
			}
		})
	}
}

func (p *stepsProcess) startActivities(calls []steps.Call) {
	run := p.run
	for _, call := range calls {
		p.after(p.networkDelay(), func() {
			if result := p.serve(call); p.run == run {
				p.signal(protocol.Results{result})
			}
		})
	}
}

// serve checks that the durable state allows a call, and has its service take it.
func (p *stepsProcess) serve(call steps.Call) steps.Result {
	s := p.services[call.InferiorID]
	r := p.durable.Find(call.InferiorID)
	switch {
	case p.wasRewound: // The call may be from the past that the node has forgotten.
	case r == nil:
		p.fail(fmt.Errorf("durability: %s is called before it is durably enlisted", s.name))
	case call.Step == steps.Confirm && !p.chosen(r):
		p.fail(fmt.Errorf("durability: %s is confirmed without a durable decision", s.name))
	case call.Step == steps.Cancel && r.Order != btpxml.Cancel:
		p.fail(fmt.Errorf("durability: %s is cancelled, and could still be confirmed", s.name))
	}
	result := s.take(call)
	p.log("%s: %s #%d is %s, and its books say %q", s.name, call.Step, call.Number, result.Verdict, s.books)
	return result
}

func (p *stepsProcess) chosen(r *protocol.Relationship) bool {
	return p.durable.Decision == btpxml.DecisionConfirm && r.Member
}

// checkBooks holds at the end: each service's books agree with the outcome, or the node has reported it.
func (p *stepsProcess) checkBooks() error {
	n := p.durable
	if !n.Finished() {
		return fmt.Errorf("progress: the node is still %s", n.State())
	}
	p.tally["decided to "+string(n.Decision)]++
	if p.wasRewound && n.Unresolved() && n.Attention() != "" {
		p.tally["rewind reported"]++
		return nil
	}
	if n.Decision == btpxml.DecisionConfirm && len(n.Missing) > 0 {
		return errors.New("agreement: the node confirmed, though Inferiors that its application believes in were refused")
	}
	for _, r := range n.Inferiors {
		s := p.services[r.ID]
		switch {
		case r.Troubled() && n.Mixed():
			p.tally["hazard: "+string(r.Level)]++
		case p.chosen(r) != (s.books == confirmed), s.books == held:
			return fmt.Errorf("agreement: the node decided to %s, and the books of %s say %q, unreported", n.Decision, s.name, s.books)
		case r.Withdrew:
			p.tally["offer lapsed"]++
		}
	}
	return nil
}
