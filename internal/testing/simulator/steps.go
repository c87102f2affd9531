package simulator

import (
	"io"
	"time"

	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// RunSteps is Run for one node whose Inferiors are made of steps, of every shape and in any order. Its workflow loses tasks, continues as
// new, and is terminated, reset and restored, while the services fail in every way that a call can.
func RunSteps(seed uint64, tally Tally, trace io.Writer) error {
	w := newWorld(seed, tally, trace)
	p := &stepsProcess{world: w, services: map[string]*service{}, known: mayKnowOfLapse{}}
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
	// listed holds the services in the order in which the application has enlisted them.
	listed []*service
	bidder *bidder
	known  mayKnowOfLapse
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

func (p *stepsProcess) runTask() {
	p.taskScheduled = false
	n := p.durable.Clone()
	if p.audits {
		p.fail(reload(&n))
	}
	p.takeRewind(n)
	p.sendHTTP(p.recorded, p.taskLost)
	if p.taskLost {
		n.Step(p.now, protocol.MayHaveRun(p.recorded))
	}
	var taken []protocol.Input
	for _, event := range p.events {
		if p.give(n, event) {
			taken = append(taken, event)
		}
	}
	p.give(n, protocol.Tick{})
	if n.Revision == p.durable.Revision {
		p.sendHTTP(p.takeCalls(n, protocol.HTTPCall), false)
	}
	activities := p.takeCalls(n, protocol.ActivityCall)
	recorded := p.takeCalls(n, protocol.RecordedCall)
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
	for _, input := range taken {
		p.noteTaken(input)
	}
	p.startActivities(activities)
	p.sendToBidder()
	p.attendToDeadEnds()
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

// sendHTTP brings each Result back as a late signal, which may be lost or repeated. One for a workflow that has
// closed is lost too.
func (p *stepsProcess) sendHTTP(calls []steps.Call, resent bool) {
	for _, call := range calls {
		p.after(p.networkDelay(), func() {
			result := p.serve(call, resent)
			for range oneOf(p.world, 1, 1, 1, 2) {
				if p.faultStrikes(p.faults.loss / 2) {
					continue
				}
				p.after(p.networkDelay(), func() {
					if !p.durable.Finished() {
						p.signal(protocol.Results{result})
					}
				})
			}
		})
	}
}

func (p *stepsProcess) startActivities(calls []steps.Call) {
	run := p.run
	for _, call := range calls {
		p.after(p.networkDelay(), func() {
			result := call.Result(steps.Failed, "it was stopped")
			if p.run == run && p.durable.WantsStopped(call) && p.chance(50) {
				p.countAndLog("root", "activity stopped")
			} else {
				result = p.serve(call, false)
			}
			if p.run == run {
				p.signal(protocol.Results{result})
			}
		})
	}
}

// serve has a call's service take it.
func (p *stepsProcess) serve(call steps.Call, resent bool) steps.Result {
	s := p.services[call.InferiorID]
	if !p.wasRewound { // After a rewind, the call may be from the past that the node has forgotten.
		p.fail(p.checkServed(call))
	}
	result := s.take(call, resent)
	if !p.wasRewound {
		p.fail(s.checkKey(call))
	}
	p.log("%s: %s #%d is %s, and its books say %q", s.name, call.Shape.Name(call.Step), call.Number, result.Verdict, s.books)
	p.mayReport(call.InferiorID)
	return result
}
