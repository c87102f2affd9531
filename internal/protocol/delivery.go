package protocol

import (
	"hash/fnv"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Delivery paces the one message that a link owes. What is owed follows from the rest of the state,
// so losing a Delivery's progress only repeats a message.
type Delivery struct {
	// Kind is empty when nothing is owed.
	Kind     btpxml.Kind `json:"kind,omitempty"`
	Reminder bool        `json:"reminder,omitempty"`
	Since    time.Time   `json:"since,omitzero"`
	Due      time.Time   `json:"due,omitzero"`
	Attempts int         `json:"attempts,omitempty"`
	// Quiet counts the attempts in a row that the peer took without answering, and Failures those
	// that went wrong.
	Quiet    int    `json:"quiet,omitempty"`
	Failures int    `json:"failures,omitempty"`
	Error    string `json:"error,omitempty"`
	// Redirected says that the message has already followed its peer to a new address.
	Redirected bool `json:"redirected,omitempty"`
}

// owe starts afresh if the message owed has changed.
func (d *Delivery) owe(now time.Time, kind btpxml.Kind, reminder bool) {
	switch {
	case kind == "":
		*d = Delivery{}
	case kind != d.Kind || reminder != d.Reminder:
		*d = Delivery{Kind: kind, Reminder: reminder, Since: now, Due: now.Add(pick(reminder, firstReminder, 0))}
	}
}

func (d *Delivery) isDue(now time.Time) bool {
	return d.Kind != "" && !now.Before(d.Due)
}

// exhausted tells whether a message that needs no answer has been tried for long enough.
func (d *Delivery) exhausted(now time.Time) bool {
	return d.isDue(now) && d.Attempts >= failuresBeforeAttention && now.Sub(d.Since) >= NoticeLifetime
}

// Stuck tells whether so many attempts have failed that an operator should look.
func (d *Delivery) Stuck() bool { return d.Failures >= failuresBeforeAttention }

func (d *Delivery) nextSend(link string, to []btpxml.Address, m btpxml.Message) Send {
	return Send{Link: link, To: to, Message: m, Attempt: d.Attempts + 1, Failing: d.Failures > 0}
}

// markSent schedules the repeat. The jitter rounds down to a grid that the seed shifts: one node's
// repeats fall due together and share envelopes, while different nodes spread out.
func (d *Delivery) markSent(now time.Time, seed string) {
	d.Attempts++
	wait := d.repeatInterval()
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(seed))
	step := (wait / 4).Milliseconds()
	due := now.Add(wait).UnixMilli()
	d.Due = time.UnixMilli(due - (due+int64(hash.Sum32()))%step).UTC()
}

func (d *Delivery) repeatInterval() time.Duration {
	switch {
	case d.Reminder:
		return doubled(firstReminder, d.Attempts, maxReminder)
	case d.Quiet >= quietAttemptsBeforeSlowing:
		return doubled(maxRepeat, d.Quiet-quietAttemptsBeforeSlowing, maxReminder)
	default:
		return doubled(firstRepeat, d.Attempts-1, maxRepeat)
	}
}

func doubled(wait time.Duration, times int, limit time.Duration) time.Duration {
	return min(wait<<min(times, 16), limit)
}

// recordReceipt notes a receipt, and tells whether the peer took the message that is owed now.
func (d *Delivery) recordReceipt(r Receipt) bool {
	if r.Kind != d.Kind {
		return false
	}
	problem := r.Error
	for _, answer := range r.Answers {
		if answer.Kind == btpxml.Fault || answer.Kind == btpxml.Redirect || answer.State == btpxml.StateInaccessible {
			problem = answer.String()
		}
	}
	if problem != "" {
		d.fail(problem)
		return false
	}
	d.Quiet, d.Failures, d.Error = d.Quiet+1, 0, ""
	return true
}

func (d *Delivery) fail(problem string) {
	d.Quiet, d.Failures, d.Error = 0, d.Failures+1, clip(problem)
}

// makeDue makes the message due now, and its repeats frequent again.
func (d *Delivery) makeDue(now time.Time) {
	if d.Kind != "" {
		d.Due, d.Attempts, d.Quiet = now, 0, 0
	}
}

// earliest returns the first of two times, where zero means never.
func earliest(a, b time.Time) time.Time {
	return pick(a.IsZero() || (!b.IsZero() && b.Before(a)), b, a)
}

func reached(now, deadline time.Time) bool {
	return !deadline.IsZero() && !now.Before(deadline)
}

// retryAtNewAddress tries a peer's new address at once, unless redirects keep coming and may form a loop.
func (d *Delivery) retryAtNewAddress(now time.Time) {
	if d.Kind != "" && !d.Redirected {
		d.Due, d.Quiet, d.Redirected = now, 0, true
	}
}
