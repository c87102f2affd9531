package payload

import (
	"net/http"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// Status and Result are public, so they are never Packed. These keep them within a payload even if
// JSON has to escape much of their text.
const (
	// PageBytes is the room for Inferiors in one answer to the status query.
	PageBytes      = 300 << 10
	maxResultBytes = 1500 << 10
	// escapedBytes is the most that one byte can take in JSON.
	escapedBytes = 6
)

// StatusOf describes a node, with its Inferiors from one position on, until they have used up bytesLeft.
func StatusOf(now time.Time, n *protocol.Node, log Log, from, bytesLeft int) btp.Status {
	s := btp.Status{
		ID: n.ID, Name: n.Name, Role: n.Role(), State: n.State(), Decision: n.Decision, Outcome: OutcomeOf(n),
		Reason: n.Explain(), Attention: n.Attention(), Began: n.Began, Decided: n.Decided, Deadline: n.Expiry(),
		Inferiors: []btp.InferiorStatus{},
	}
	if n.ContextID != "" {
		header := http.Header{}
		_ = propagation.WriteHeader(header, propagation.ContextHeader, n.Context(now)) // fails only for a workflow ID that XML cannot hold
		s.Context = header.Get(propagation.ContextHeader)
	}
	if n.Move != nil {
		s.MovedTo = n.Move.To[0].Location
		if problem := n.Move.Delivery.Problem(); problem != "" {
			s.Reason = "the new place has not been seen to hold it: " + problem
		}
	}
	if up := n.Up; up != nil {
		s.Superior = &btp.SuperiorStatus{ID: up.SuperiorID, Address: up.SuperiorAddresses[0].Location, Delivery: delivery(up.Delivery)}
	}
	for at := max(from, 0); at < len(n.Inferiors); at++ {
		if bytesLeft <= 0 {
			s.Next = at
			break
		}
		r := n.Inferiors[at]
		s.Inferiors = append(s.Inferiors, inferiorStatus(now, n, r))
		bytesLeft -= messageOverhead + len(r.ID) + AddressSize(r.Addresses[:1]) + 2*qualifierSize(r.EnrolQualifiers) +
			2*qualifierSize(r.Offer) + len(r.Reason()) + len(r.Delivery.Error)
	}
	for _, u := range n.LeftOut() {
		if s.Next == 0 {
			s.Inferiors = append(s.Inferiors, btp.InferiorStatus{ID: u.ID, Status: u.State(), Trouble: u.Trouble(), Resolved: u.Resolved})
		}
	}
	if n.Loss != nil && s.Next == 0 {
		s.Inferiors = append(s.Inferiors, askerStatuses(n)...)
	}
	for _, signal := range log.Signals {
		s.Signals = append(s.Signals, signal.SignalStatus)
	}
	s.Actions = slices.Clone(log.Actions)
	for _, note := range n.Notes {
		s.Notes = append(s.Notes, btp.Note(note))
	}
	return s
}

func inferiorStatus(now time.Time, n *protocol.Node, r *protocol.Relationship) btp.InferiorStatus {
	s := brief(now, n, r)
	s.Address = r.Addresses[0].Location
	s.Qualifiers = r.Qualifiers()
	s.Resolved = r.Resolved && r.Troubled()
	s.Offer = steps.Offer.In(r.Offer)
	s.Delivery = delivery(r.Delivery)
	if r.Report == btpxml.Prepared {
		s.Expires = r.Expires
	}
	if r.OfferDropped && s.Delivery.LastError == "" {
		s.Delivery.LastError = "its offer's qualifiers were dropped: the transaction has reached its limit for offers"
	}
	if r.Steps != nil && r.Steps.OfferAbridged && s.Delivery.LastError == "" {
		s.Delivery.LastError = "its offer was too large to keep, and only its short fields are left"
	}
	return s
}

func brief(now time.Time, n *protocol.Node, r *protocol.Relationship) btp.InferiorStatus {
	return btp.InferiorStatus{ID: r.ID, Name: r.EnrolQualifiers.InferiorName(), Status: n.StateOf(now, r), Trouble: r.Trouble(), Reason: r.Reason()}
}

func delivery(d protocol.Delivery) btp.Delivery {
	if d.Reminder && d.Error == "" {
		return btp.Delivery{}
	}
	return btp.Delivery{Message: d.Kind, Attempts: d.Attempts, Next: d.Due, LastError: d.Problem()}
}

// InferiorsIn returns what INFERIOR_STATUSES says of each Inferior.
func InferiorsIn(statuses btpxml.Message) []btp.InferiorStatus {
	all := make([]btp.InferiorStatus, len(statuses.Statuses))
	for at, item := range statuses.Statuses {
		own, expires, reason := protocol.SplitStatusItem(item.Qualifiers)
		all[at] = btp.InferiorStatus{
			ID: item.ID, Name: own.InferiorName(), Status: item.State, Qualifiers: own, Offer: steps.Offer.In(own), Expires: expires, Reason: reason,
		}
	}
	return all
}

// OutcomeIn returns the outcome that the value of STATUS tells of, or "" if it is still open.
func OutcomeIn(state btpxml.State) btp.Outcome {
	switch state {
	case btpxml.StateConfirmed:
		return btp.Confirmed
	case btpxml.StateCancelled, btpxml.StateResigned:
		return btp.Cancelled
	case btpxml.StateHazard, btpxml.StateContradicted:
		return btp.Mixed
	default:
		return ""
	}
}

// OutcomeOf returns how a node has ended, or "" if that is still open.
func OutcomeOf(n *protocol.Node) btp.Outcome {
	switch state := n.State(); {
	case n.Move != nil && n.Move.Arrived:
		return btp.Moved
	case n.Mixed(), state == btpxml.StateHazard:
		return btp.Mixed
	case state == btpxml.StateConfirmed:
		return btp.Confirmed
	case state == btpxml.StateCancelled, state == btpxml.StateResigned:
		return btp.Cancelled
	default:
		return ""
	}
}

// ResultOf returns the result of a finished node. If not all Inferiors fit, the troubled ones do first.
func ResultOf(now time.Time, n *protocol.Node) btp.Result {
	result := btp.Result{Outcome: OutcomeOf(n), Reason: n.Explain(), Inferiors: make([]btp.InferiorStatus, len(n.Inferiors))}
	if n.Move != nil {
		result.Reason = "it goes on at " + n.Move.To[0].Location
	}
	total := 0
	for at, r := range n.Inferiors {
		result.Inferiors[at] = brief(now, n, r)
		total += briefSize(result.Inferiors[at])
	}
	for at, r := range n.Inferiors {
		offer := steps.Offer.In(r.Offer)
		if size := itemOverhead + escapedBytes*len(offer); offer != nil && total+size <= maxResultBytes {
			result.Inferiors[at].Offer = offer
			total += size
		}
	}
	if total > maxResultBytes {
		slices.SortStableFunc(result.Inferiors, func(a, b btp.InferiorStatus) int { return len(b.Trouble) - len(a.Trouble) })
	}
	for last := len(result.Inferiors) - 1; total > maxResultBytes; last-- {
		total -= briefSize(result.Inferiors[last])
		result.Inferiors = result.Inferiors[:last]
		result.Omitted++
	}
	return result
}

func briefSize(s btp.InferiorStatus) int {
	total := itemOverhead + len(s.Status) + 2*len(s.Trouble)
	for _, b := range []byte(s.ID + s.Name + s.Reason) {
		if plain := b >= ' ' && b < 0x80 && b != '"' && b != '\\' && b != '<' && b != '>' && b != '&'; plain {
			total++
		} else {
			total += escapedBytes
		}
	}
	return total
}
