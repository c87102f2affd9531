package protocol

import (
	"cmp"
	"hash/fnv"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// faultLink marks a FAULT about a peer's response. Nothing repeats it, so its receipt is ignored.
const faultLink = "fault"

// Delivery paces the one message that a link owes. What is owed follows from the rest of the state,
// so losing a Delivery's progress only repeats a message.
type Delivery struct {
	// Kind is empty when nothing is owed.
	Kind btpxml.Kind `json:"kind,omitempty"`
	// Reminder says that the peer has the message already, and gets it again only in case it has forgotten.
	Reminder bool      `json:"reminder,omitempty"`
	Since    time.Time `json:"since,omitzero"`
	Due      time.Time `json:"due,omitzero"`
	// Attempts paces the repeats. It includes those that were left out, and a retry starts it again.
	Attempts int `json:"attempts,omitempty"`
	// Made counts the attempts that really left, for people. No rule depends on it. See Recount.
	Made int `json:"made,omitempty"`
	// Quiet counts the attempts in a row that the peer took without answering.
	Quiet int `json:"quiet,omitempty"`
	// Failures counts the attempts in a row that went wrong, and Error says how the last one did.
	Failures int    `json:"failures,omitempty"`
	Error    string `json:"error,omitempty"`
	// Unusable says that Error describes an answer that could not be used. The peer may answer by a
	// request of its own, so a 2xx for the next attempt does not show that it is well again.
	Unusable bool `json:"unusable,omitempty"`
	// OwedFault is the type of a FAULT that the peer is owed for its last response. Error is its text.
	OwedFault btpxml.FaultType `json:"owedFault,omitempty"`
	// Heard is the last answer that could be read, but left the message still owed.
	Heard btpxml.Kind `json:"heard,omitempty"`
	// Overdue says that the message has gone unanswered for so long that an operator should look.
	Overdue bool `json:"overdue,omitempty"`
	// Redirected says that the message has already followed its peer to a new address.
	Redirected bool `json:"redirected,omitempty"`
}

// owe starts afresh if the message owed has changed.
func (d *Delivery) owe(now time.Time, kind btpxml.Kind, reminder bool) {
	switch {
	case kind == "":
		*d = Delivery{}
	case kind != d.Kind || reminder != d.Reminder:
		*d = Delivery{Kind: kind, Reminder: reminder, Since: now, Due: now}
		if reminder {
			d.Due = now.Add(firstReminder)
		}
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

// Problem returns the last error or, for an overdue message that had none, the last thing heard.
func (d *Delivery) Problem() string {
	switch {
	case d.Error != "" || !d.Overdue:
		return d.Error
	case d.Heard != "":
		return "no answer yet: the last thing heard was " + d.Heard.Name()
	case d.Quiet > 0:
		return "no answer yet: the peer takes the message, and its response is empty"
	default:
		return "no answer yet: nothing has been heard"
	}
}

func (d *Delivery) nextSend(link string, to []btpxml.Address, m btpxml.Message) Send {
	return Send{Link: link, To: to, Message: m, Attempt: d.Attempts + 1, Failing: d.Failures > 0}
}

// made allows for a Delivery that an earlier release stored, which has only Attempts.
func (d *Delivery) made() int { return cmp.Or(d.Made, d.Attempts) }

// markSent counts an attempt, and schedules the next.
func (d *Delivery) markSent(now time.Time, seed string, slowsDown bool) {
	d.Made = d.made() + 1
	d.scheduleRepeat(now, seed, slowsDown)
}

// scheduleRepeat sets when the next attempt is due. The jitter rounds down to a grid that the seed shifts:
// one node's repeats fall due together and share envelopes, while different nodes spread out.
//
// If slowsDown is set, a message that has been repeated for an hour goes much more rarely, and the grid
// is as wide as the interval. However many peers a node is stuck on, it then wakes once for them all.
func (d *Delivery) scheduleRepeat(now time.Time, seed string, slowsDown bool) {
	d.Attempts++
	interval := d.repeatInterval()
	grid := interval / 4
	if slowsDown && !d.Reminder && (d.Attempts > attemptsInAnHour || interval >= slowRepeat) {
		interval = max(interval, slowRepeat)
		grid = interval
	}
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(seed))
	due := now.Add(interval).UnixMilli()
	jitter := (due + int64(hash.Sum32())) % grid.Milliseconds()
	d.Due = time.UnixMilli(due - jitter).UTC()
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

// recordReceipt tells whether the peer took the message that is owed now.
func (d *Delivery) recordReceipt(r Receipt) bool {
	if r.Kind != d.Kind {
		return false
	}
	if problem := r.Problem(); problem != "" {
		d.fail(problem)
		return false
	}
	d.Quiet++
	if !d.Unusable {
		d.clearFailures()
	}
	return true
}

func (d *Delivery) fail(problem string) {
	d.Quiet = 0
	d.Failures++
	d.Error = clip(problem)
	d.Unusable = false
	d.OwedFault = ""
}

func (d *Delivery) clearFailures() {
	d.Failures = 0
	d.Error = ""
	d.Unusable = false
	d.OwedFault = ""
}

// rejectAnswer counts an answer that cannot be used as a failure. If it came on a response, there was no
// way to say so, and the peer is owed a FAULT of the given type with the next repeat.
func (d *Delivery) rejectAnswer(problem string, owedFault btpxml.FaultType) {
	if d.Kind != "" {
		d.fail(problem)
		d.Unusable = true
		d.OwedFault = owedFault
	}
}

// noteAnswer records an answer that could be read. It matters only if the message is still owed after it.
func (d *Delivery) noteAnswer(kind btpxml.Kind) {
	if d.Kind == "" {
		return
	}
	d.Heard = kind
	if d.Unusable {
		d.clearFailures()
	}
}

// makeDue has the message sent now, and its repeats frequent again.
func (d *Delivery) makeDue(now time.Time) {
	if d.Kind != "" {
		d.Due = now
		d.Made, d.Attempts = d.made(), 0
		d.Quiet = 0
	}
}

// retryAtNewAddress tries a peer's new address at once, unless redirects keep coming and may form a loop.
func (d *Delivery) retryAtNewAddress(now time.Time) {
	if d.Kind != "" && !d.Redirected {
		d.Due = now
		d.Quiet = 0
		d.Redirected = true
	}
}

// earliest returns the first of two times, where zero means never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}

func reached(now, deadline time.Time) bool {
	return !deadline.IsZero() && !now.Before(deadline)
}
