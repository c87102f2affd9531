package protocol

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// The attempts of an activity may run in different processes, so only the node can compare them. It keeps
// the calls that have failed and that no repeat has made good, and the work that each attempt named.
// Neither has any effect until the node is asked to confirm or, as an inner node, is about to vote.

const (
	// maxOpenFailures is past any outage that retries could still mend. The next failure cancels.
	maxOpenFailures = 256
)

// callRecords is what a node keeps of CallReports.
type callRecords struct {
	Failures   []callFailure              `json:"failures,omitempty"`
	Activities map[string]*activityRecord `json:"activities,omitempty"`
	// CancelledBy is the Workflow of the report that cancelled the node.
	CancelledBy string `json:"cancelledBy,omitempty"`
}

type callFailure struct {
	Key  string `json:"key"`
	Text string `json:"text"`
}

func (c callRecords) clone() callRecords {
	c.Failures = slices.Clone(c.Failures)
	if c.Activities == nil {
		return c
	}
	activities := make(map[string]*activityRecord, len(c.Activities))
	for id, a := range c.Activities {
		copied := *a
		copied.Named = slices.Clone(a.Named)
		copied.Earlier = slices.Clone(a.Earlier)
		activities[id] = &copied
	}
	c.Activities = activities
	return c
}

// receiveContextReply takes a repudiation, or a report on a call.
func (n *Node) receiveContextReply(now time.Time, m btpxml.Message) []btpxml.Message {
	report, reported := CallReportIn(m)
	switch {
	case !reported || !n.Follows(AccountsForWork):
		if m.Completion == btpxml.Repudiated {
			n.repudiate(now, "a service repudiated the CONTEXT")
		}
	case n.cancellable():
		n.recordCall(now, report)
		n.recheckWork(now)
	case report.triedToJoin() && report.Workflow != "" && report.Workflow == n.CallRecords.CancelledBy:
		// The reason names a service, so it is not for just any holder of the CONTEXT.
		return one(Fault(m, btpxml.FaultWrongState, "the transaction was cancelled: %s", n.Reason))
	}
	return nil
}

func (n *Node) recordCall(now time.Time, report CallReport) {
	n.recordRefusal(report.Disowned)
	if report.Activity != "" && !n.recordAttempt(report) {
		n.repudiate(now, "the transaction has reached its limit for records of activities")
		return
	}
	open := slices.IndexFunc(n.CallRecords.Failures, func(f callFailure) bool { return f.Key == report.Key })
	switch {
	case report.Honoured && report.Failure == "" && open >= 0:
		n.Budget.accept(n.Budget.beginChange().failure(-1, n.CallRecords.Failures[open]), MaxOfferBytes)
		n.CallRecords.Failures = slices.Delete(n.CallRecords.Failures, open, open+1)
		n.Revision++
	case report.Failure != "" && open < 0 && n.Type == btpxml.Atom && n.cancellable():
		n.recordFailure(now, report)
	}
}

func (n *Node) recordFailure(now time.Time, report CallReport) {
	failure := callFailure{Key: report.Key, Text: clip(report.Failure)}
	repeatable := failure.Key != "" && len(n.CallRecords.Failures) < maxOpenFailures
	if repeatable && n.Budget.accept(n.Budget.beginChange().failure(1, failure), MaxOfferBytes) {
		n.CallRecords.Failures = append(n.CallRecords.Failures, failure)
		n.Revision++
		return
	}
	n.CallRecords.CancelledBy = clip(report.Workflow)
	n.cancel(now, "a call failed: "+failure.Text)
}

func (c *budgetChange) failure(sign int, f callFailure) *budgetChange {
	c.text(sign, "digest", f.Key)
	c.text(sign, "failure", f.Text)
	return c
}

// whyCallsCancel returns the reason why the node must not confirm all its work, or "".
func (n *Node) whyCallsCancel() string {
	if len(n.CallRecords.Failures) > 0 {
		return "a call failed, and no repeat proved that its key was honoured: " + n.CallRecords.Failures[0].Text
	}
	// Maps have no order, and a replay must give the same reason.
	first := len(n.Inferiors)
	for _, a := range n.CallRecords.Activities {
		for _, at := range a.Earlier {
			if at < first && n.Inferiors[at].remaining() {
				first = at
			}
		}
	}
	if !n.meansAllWork() {
		return ""
	}
	if first < len(n.Inferiors) {
		return "an activity was retried, and its last attempt did not name the work of an earlier one: " + n.Inferiors[first].Name()
	}
	if at, found := n.workOfMissedReply(); found {
		return "a call was repeated, and its service has enrolled work that no reply named: " + n.Inferiors[at].Name()
	}
	return ""
}

// cancelIfWorkDiffers cancels the node, and says so, if the work that it would confirm may not be the work
// that its application believes in.
func (n *Node) cancelIfWorkDiffers(now time.Time) bool {
	reason := cmp.Or(n.whyCallsCancel(), n.whyUnenrolledWorkCancels())
	if reason == "" || !n.cancellable() {
		return false
	}
	n.cancel(now, reason)
	return true
}

// recheckWork applies news that comes while a Decider waits for votes.
func (n *Node) recheckWork(now time.Time) {
	if n.Request == btpxml.ConfirmTransaction {
		n.cancelIfWorkDiffers(now)
	}
}

// dependsOnCalls tells whether the outcome, or the need for an operator, rests on records of calls or of
// unenrolled work.
func (n *Node) dependsOnCalls() bool {
	if n.Decision == "" {
		unenrolled := slices.ContainsFunc(n.Unenrolled, func(u Unenrolled) bool { return !u.Refused })
		return unenrolled || n.whyCallsCancel() != ""
	}
	return len(n.LeftOut()) > 0
}

// chargeCallRecords charges an imported node's records of calls and of unenrolled work.
func (n *Node) chargeCallRecords(cost *budgetChange) {
	for _, u := range n.Unenrolled {
		cost.text(1, "id", u.ID)
		cost.addresses(1, u.Addresses)
	}
	for _, f := range n.CallRecords.Failures {
		cost.failure(1, f)
	}
	for _, id := range slices.Sorted(maps.Keys(n.CallRecords.Activities)) {
		a := n.CallRecords.Activities[id]
		cost.text(1, "digest", id)
		cost.Packed += activityRecordBytes + namedWorkBytes*(len(a.Named)+len(a.Earlier))
	}
}

// valid tells whether imported records refer only to Inferiors that the node has.
func (c callRecords) valid(inferiors int) bool {
	outside := func(at int) bool { return at < 0 || at >= inferiors }
	for _, a := range c.Activities {
		if a == nil || a.EnrolledBefore < 0 || slices.ContainsFunc(a.Named, outside) || slices.ContainsFunc(a.Earlier, outside) {
			return false
		}
	}
	return true
}
