package protocol

import (
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	// activityRecordBytes and namedWorkBytes are what an activity's numbers take, compressed.
	activityRecordBytes = 12
	namedWorkBytes      = 4
	// keyedWorkPrefix begins the identifiers that package participant derives from idempotency keys.
	keyedWorkPrefix = "urn:btp:keyed-work:"
)

// activityRecord gives Inferiors by their positions in the node, in ascending order.
type activityRecord struct {
	// Attempt is the latest that has reported. EnrolledBefore counts the Inferiors that there were then.
	Attempt        int64 `json:"attempt"`
	EnrolledBefore int   `json:"enrolledBefore,omitempty"`
	// Named is the work that the latest attempt has named, and Earlier the work that only others have.
	Named   []int `json:"named,omitempty"`
	Earlier []int `json:"earlier,omitempty"`
	// MissedReply says that the activity was retried or had a call fail, so it may have work that no reply named.
	MissedReply bool `json:"missedReply,omitempty"`
}

// recordAttempt notes the work that an attempt has named. It returns false if there is no room.
func (n *Node) recordAttempt(report CallReport) bool {
	a := n.CallRecords.Activities[report.Activity]
	missedReply := report.Retry || report.Failure != ""
	if a == nil && !missedReply && len(report.Work) == 0 {
		return true
	}
	if a == nil {
		if a = n.addActivity(report); a == nil {
			return false
		}
	}
	if report.Attempt > a.Attempt {
		earlier := slices.Concat(a.Earlier, a.Named)
		slices.Sort(earlier)
		*a = activityRecord{Attempt: report.Attempt, EnrolledBefore: len(n.Inferiors), Earlier: earlier}
		n.Revision++
	}
	if missedReply && !a.MissedReply {
		a.MissedReply = true
		n.Revision++
	}
	latest := report.Attempt == a.Attempt
	for _, id := range report.Work {
		if at, enrolled := n.position(id); enrolled && !n.nameWork(a, at, latest) {
			return false
		}
	}
	if latest && report.Retry && report.Key != "" && !report.Honoured {
		if at, found := n.suspectedDuplicate(a); found {
			return n.nameWork(a, at, false)
		}
	}
	return true
}

func (n *Node) addActivity(report CallReport) *activityRecord {
	cost := n.Budget.beginChange()
	cost.text(1, "digest", report.Activity)
	cost.Packed += activityRecordBytes
	if !n.Budget.accept(cost, MaxOfferBytes) {
		return nil
	}
	if n.CallRecords.Activities == nil {
		n.CallRecords.Activities = map[string]*activityRecord{}
	}
	a := &activityRecord{Attempt: report.Attempt, EnrolledBefore: len(n.Inferiors)}
	n.CallRecords.Activities[report.Activity] = a
	n.Revision++
	return a
}

// nameWork records an Inferior as the work of an activity's latest attempt, or of an earlier one. It
// returns false if there is no room.
func (n *Node) nameWork(a *activityRecord, inferior int, latest bool) bool {
	namedAt, named := slices.BinarySearch(a.Named, inferior)
	earlierAt, earlier := slices.BinarySearch(a.Earlier, inferior)
	if named || (earlier && !latest) {
		return true
	}
	if earlier {
		a.Earlier = slices.Delete(a.Earlier, earlierAt, earlierAt+1)
	} else {
		cost := n.Budget.beginChange()
		cost.Packed += namedWorkBytes
		if !n.Budget.accept(cost, MaxOfferBytes) {
			return false
		}
	}
	if latest {
		a.Named = slices.Insert(a.Named, namedAt, inferior)
	} else {
		a.Earlier = slices.Insert(a.Earlier, earlierAt, inferior)
	}
	n.Revision++
	return true
}

// suspectedDuplicate finds work that a retry may have done again, at a service that sends its own ENROL
// and names nothing in its reply. All that the node can see of this is two such Inferiors at one address,
// one from before the retry and one from since. It returns the former.
func (n *Node) suspectedDuplicate(a *activityRecord) (position int, found bool) {
	anonymous := func(at int) bool {
		r := n.Inferiors[at]
		_, overHTTP := n.httpLocation(at)
		return overHTTP && r.remaining() && !strings.HasPrefix(r.ID, keyedWorkPrefix)
	}
	since := map[string][]int{}
	for at := a.EnrolledBefore; at < len(n.Inferiors); at++ {
		if _, named := slices.BinarySearch(a.Named, at); !named && anonymous(at) {
			location := n.Inferiors[at].Addresses[0].Location
			since[location] = append(since[location], at)
		}
	}
	if len(since) == 0 {
		return 0, false
	}
	named := n.CallRecords.allNamedWork()
	for at := range min(a.EnrolledBefore, len(n.Inferiors)) {
		if named[at] || !anonymous(at) {
			continue
		}
		if slices.ContainsFunc(since[n.Inferiors[at].Addresses[0].Location], func(later int) bool { return !named[later] }) {
			return at, true
		}
	}
	return 0, false
}

// workOfMissedReply finds work that may have enrolled by itself during a call whose reply never came: an
// Inferior that no reply has named, at an address where an activity that missed a reply has other work. A
// repeat's proof covers only the work that it names. This is judged at the decision, since until then
// another activity's reply may still name the Inferior.
func (n *Node) workOfMissedReply() (position int, found bool) {
	called := map[string]bool{}
	for _, a := range n.CallRecords.Activities {
		if !a.MissedReply {
			continue
		}
		for _, at := range a.Named {
			if location, overHTTP := n.httpLocation(at); overHTTP {
				called[location] = true
			}
		}
	}
	if len(called) == 0 {
		return 0, false
	}
	named := n.CallRecords.allNamedWork()
	for at := range n.Inferiors {
		if location, overHTTP := n.httpLocation(at); overHTTP && called[location] && !named[at] && n.Inferiors[at].remaining() {
			return at, true
		}
	}
	return 0, false
}

func (n *Node) httpLocation(inferior int) (location string, overHTTP bool) {
	addresses := n.Inferiors[inferior].Addresses
	if len(addresses) == 0 || addresses[0].Binding != btpxml.BindingHTTP {
		return "", false
	}
	return addresses[0].Location, true
}

func (c callRecords) allNamedWork() map[int]bool {
	named := map[int]bool{}
	for _, a := range c.Activities {
		for _, at := range slices.Concat(a.Named, a.Earlier) {
			named[at] = true
		}
	}
	return named
}
