package durable

import (
	"time"

	"go.temporal.io/sdk/workflow"
)

// Timer is a workflow timer that can be set again. Setting it to the same time adds nothing to history.
type Timer struct {
	at     time.Time
	timer  workflow.Future
	cancel workflow.CancelFunc
}

// Set makes the timer fire at a time, or never if that is zero.
func (t *Timer) Set(ctx workflow.Context, summary string, now, at time.Time) {
	if at.Equal(t.at) {
		return
	}
	t.Stop()
	t.at = at
	if !at.IsZero() {
		ctx, t.cancel = workflow.WithCancel(ctx)
		t.timer = workflow.NewTimerWithOptions(ctx, max(at.Sub(now), time.Millisecond), workflow.TimerOptions{Summary: summary})
	}
}

// Stop unsets the timer.
func (t *Timer) Stop() {
	if t.timer != nil {
		t.cancel()
	}
	*t = Timer{}
}

// IsSet tells whether the timer is running, or has fired and has not been cleared since.
func (t *Timer) IsSet() bool { return t.timer != nil }

// FiresBy tells whether the timer is set for a given time or earlier.
func (t *Timer) FiresBy(at time.Time) bool { return t.IsSet() && !t.at.After(at) }

// Fired tells whether the timer has fired, and has not been cleared since.
func (t *Timer) Fired() bool {
	return t.timer != nil && t.timer.IsReady()
}

// ClearIfFired unsets a timer that has fired, and returns the time that it was set for.
func (t *Timer) ClearIfFired() (at time.Time, fired bool) {
	if !t.Fired() {
		return time.Time{}, false
	}
	at = t.at
	t.Stop()
	return at, true
}

// Sleep is workflow.Sleep, with a summary.
func Sleep(ctx workflow.Context, summary string, d time.Duration) error {
	return workflow.NewTimerWithOptions(ctx, d, workflow.TimerOptions{Summary: summary}).Get(ctx, nil)
}
