// Package simulator tests the protocol's state machines against faults. [Run] plays one random
// transaction tree on a faulty network, heals it, and checks safety throughout and progress at the
// end. [Explore] tries every interleaving for one Decider and two Inferiors.
//
// The checks compare what the machines say with what really happened, which only the simulator knows.
package simulator

import (
	"container/heap"
	"fmt"
	"io"
	"math/rand/v2"
	"time"
)

const (
	// maxEvents is many times what the longest healthy run takes, so reaching it means a livelock.
	maxEvents = 50_000
	// auditEvery is how many seeds there are to one that also puts each state through JSON, which is slow.
	auditEvery = 50
)

var epoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

// Tally counts what happened, so that a test can tell that the runs reach the hard cases.
type Tally map[string]int

// world is one run. All of it follows from the seed.
type world struct {
	random    *rand.Rand
	now       time.Time
	events    eventQueue
	scheduled int
	faults    faultRates
	audits    bool

	parties   []*party
	listeners map[string]listener
	requests  []*request

	tally   Tally
	trace   io.Writer
	failure error
}

// Run plays the run that a seed stands for, adds to tally, and returns the first check that failed.
// It writes each event to trace, unless that is nil.
func Run(seed uint64, tally Tally, trace io.Writer) error {
	w := newWorld(seed, tally, trace)
	w.begin(w.drawTree(nil, "root", 0))
	if err := w.play(); err != nil {
		return err
	}
	w.fail(w.checkEnd())
	return w.failure
}

func newWorld(seed uint64, tally Tally, trace io.Writer) *world {
	w := &world{
		random: rand.New(rand.NewPCG(seed, 0)), now: epoch, audits: seed%auditEvery == 0,
		listeners: map[string]listener{}, tally: tally, trace: trace,
	}
	w.faults = w.drawFaultRates()
	return w
}

// play runs events until none is left, or a check fails.
func (w *world) play() error {
	for events := 0; len(w.events) > 0 && w.failure == nil; events++ {
		if events == maxEvents {
			return fmt.Errorf("progress: still busy after %d events", maxEvents)
		}
		next := heap.Pop(&w.events).(event)
		w.now = epoch.Add(next.at)
		next.do()
	}
	return w.failure
}

// fail keeps the first error.
func (w *world) fail(err error) {
	if err != nil && w.failure == nil {
		w.failure = err
		w.log("FAILED %v", err)
	}
}

func (w *world) log(format string, args ...any) {
	if w.trace != nil {
		fmt.Fprintf(w.trace, "%9.3f  %s\n", w.now.Sub(epoch).Seconds(), fmt.Sprintf(format, args...))
	}
}

// countAndLog counts an event, and traces it.
func (w *world) countAndLog(who, what string) {
	w.tally[what]++
	w.log("%s: %s", who, what)
}

func (w *world) chance(percent int) bool { return w.random.IntN(100) < percent }

func (w *world) durationUpTo(d time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(d)))
}

func oneOf[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

func (w *world) after(d time.Duration, do func()) {
	w.scheduled++
	heap.Push(&w.events, event{at: w.now.Sub(epoch) + max(d, 0), order: w.scheduled, do: do})
}

// atRandomTime plans an event for the busy part of the run.
func (w *world) atRandomTime(do func()) { w.after(w.durationUpTo(w.faults.applicationTime), do) }

type event struct {
	at    time.Duration
	order int
	do    func()
}

// eventQueue is a heap of events, the earliest first.
type eventQueue []event

func (a eventQueue) Len() int      { return len(a) }
func (a eventQueue) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *eventQueue) Push(e any)   { *a = append(*a, e.(event)) }

func (a eventQueue) Less(i, j int) bool {
	return a[i].at < a[j].at || (a[i].at == a[j].at && a[i].order < a[j].order)
}

func (a *eventQueue) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
