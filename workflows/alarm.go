package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"
)

// alarm is a durable timer that can be set again. Setting it to the same time adds nothing to history.
type alarm struct {
	at     time.Time
	timer  workflow.Future
	cancel workflow.CancelFunc
}

// set makes the alarm ring at a time, or never if that is zero.
func (a *alarm) set(ctx workflow.Context, now, at time.Time) {
	if at.Equal(a.at) {
		return
	}
	if a.timer != nil {
		a.cancel()
	}
	*a = alarm{at: at}
	if !at.IsZero() {
		ctx, a.cancel = workflow.WithCancel(ctx)
		a.timer = workflow.NewTimer(ctx, max(at.Sub(now), time.Millisecond))
	}
}

func (a *alarm) ringing() bool {
	return a.timer != nil && a.timer.IsReady()
}

// silence resets an alarm that has rung, and returns the time that it was set for.
func (a *alarm) silence() (time.Time, bool) {
	at, rang := a.at, a.ringing()
	if rang {
		a.cancel()
		*a = alarm{}
	}
	return at, rang
}
