package node

import (
	"cmp"
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

const (
	// maxPendingActivities is half of the 2,000 that a Temporal server allows.
	maxPendingActivities = 1000
	// maxPendingBytes bounds their arguments, and so one task's commands.
	maxPendingBytes = 1 << 20

	// A run that is to continue as new waits for its activities: while they keep ending, and up to a limit.
	drainIdleTimeout = 5 * time.Second
	drainTimeout     = 30 * time.Second
)

// stepActivities holds the activities that this run has scheduled for steps, and has not heard back from.
type stepActivities struct {
	pending []pendingActivity
	bytes   int
	// drainBegan is set once the run schedules no more, and lastEnded is when one last ended.
	drainBegan time.Time
	lastEnded  time.Time
}

type pendingActivity struct {
	call   steps.Call
	future workflow.Future
	// stop asks the activity to stop. Its future is ready only once the attempt has ended.
	stop workflow.CancelFunc
}

func (p pendingActivity) ended() bool { return p.future.IsReady() }

func (a *stepActivities) anyEnded() bool {
	return slices.ContainsFunc(a.pending, pendingActivity.ended)
}

// full tells whether there is no space for a first attempt, or for a repeat. Repeats get only half, so that
// those which wait on a dead task queue cannot keep healthy steps out.
func (a *stepActivities) full(repeat bool) bool {
	if repeat {
		return len(a.pending) >= maxPendingActivities/2 || a.bytes >= maxPendingBytes/2
	}
	return len(a.pending) >= maxPendingActivities || a.bytes >= maxPendingBytes
}

// drainEnds returns when a run stops waiting for its activities, or zero if it is not waiting. The next
// run repeats those that are left.
func (a *stepActivities) drainEnds() time.Time {
	if a.drainBegan.IsZero() || len(a.pending) == 0 {
		return time.Time{}
	}
	idleSince := slices.MaxFunc([]time.Time{a.drainBegan, a.lastEnded}, time.Time.Compare)
	return earliest(idleSince.Add(drainIdleTimeout), a.drainBegan.Add(drainTimeout))
}

// activitiesDrained tells whether a run that wants to continue as new may.
func (r *run) activitiesDrained() bool {
	a := &r.activities
	// Updates go on meanwhile, and must stay well under Temporal's limit.
	tooManyUpdates := r.updateCount >= maxUpdatesPerRun*3/2
	return len(a.pending) == 0 || tooManyUpdates || (!a.drainBegan.IsZero() && !r.now().Before(a.drainEnds()))
}

// nextActivityEvent returns when the run has to wake for its activities, or zero for never. With no space
// for a repeat, the end of a pending one wakes it.
func (r *run) nextActivityEvent() time.Time {
	if r.activities.full(true) || !r.activities.drainBegan.IsZero() {
		return r.activities.drainEnds()
	}
	return r.node.NextCall(protocol.ActivityCall)
}

// scheduleActivities needs no commit before it: Temporal starts an activity only once this task is durable.
func (r *run) scheduleActivities() {
	a := &r.activities
	r.keepHeader()
	for _, p := range a.pending {
		if r.node.WantsStopped(p.call) {
			p.stop()
		}
	}
	if r.runIsLong() {
		a.drainBegan = cmp.Or(a.drainBegan, r.now())
		return
	}
	r.node.Calls(r.now(), protocol.ActivityCall, func(call steps.Call) bool {
		if a.full(call.Attempt > 1) {
			return false
		}
		a.pending = append(a.pending, r.startActivity(call))
		a.bytes += call.Size()
		r.journalCall(call)
		return true
	})
}

func (r *run) startActivity(call steps.Call) pendingActivity {
	options := activityOptions(call, r.now())
	options.WaitForCancellation = true
	options.Summary = cmp.Or(options.Summary, r.callSummary(call))
	if limit := r.node.MustStartBy(call); !limit.IsZero() {
		options.ScheduleToStartTimeout = min(options.ScheduleToStartTimeout, max(limit.Sub(r.now()), time.Second))
	}
	ctx, stop := workflow.WithCancel(workflow.WithActivityOptions(r.contextFor(call), options))
	return pendingActivity{call, workflow.ExecuteActivity(ctx, call.Activity.Of(call.Step), call.Activity.Work), stop}
}

func (r *run) takeActivityResults() {
	a := &r.activities
	var results []steps.Result
	a.pending = slices.DeleteFunc(a.pending, func(p pendingActivity) bool {
		if !p.ended() {
			return false
		}
		results = append(results, r.resultOf(p))
		r.countTries(p)
		p.stop() // this only frees its context
		a.bytes -= p.call.Size()
		return true
	})
	if len(results) > 0 {
		a.lastEnded = r.now()
		r.takeResults(results)
	}
}

// earliest returns the first of two times, where zero means never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}
