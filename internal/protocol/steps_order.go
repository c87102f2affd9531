package protocol

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// The order that `after` gives holds back only calls. Every Inferior gets its orders at the same moment as without
// it, so the decision and the protocol's messages are as they would be. An Inferior's "earlier" ones are those that
// it names, and those that they name in turn.
//
//   - Its first prepare leaves only when each earlier one has voted, resigned or been told to cancel.
//   - Its confirm leaves only when each earlier one in the confirm-set has confirmed. If one of those fails for
//     good, its confirm never leaves, and it is cancelled instead.
//   - While its cancel is under way, no earlier one starts to cancel, until it has failed once or taken a minute.

const (
	// maxCancelHoldUp is how long one cancel keeps those of earlier Inferiors waiting.
	maxCancelHoldUp = time.Minute
	// maxEarlierBytes keeps the earlier offers of one call within half of a Temporal payload.
	maxEarlierBytes = 1 << 20
)

// ordering is an Inferior's place in the order. Positions are those in Node.Inferiors, and no list ever changes.
type ordering struct {
	// After holds the positions of the Inferiors that this one names, and Named says that another names this one.
	After []int `json:"after,omitempty"`
	Named bool  `json:"named,omitempty"`
	Turn  turn  `json:"turn,omitzero"`
	// WaitsFor is one more than the position of an Inferior that keeps this one from its turn, or zero.
	WaitsFor int `json:"waitsFor,omitempty"`
	// considered says that giveTurns has seen the Inferior as it is now.
	considered bool
}

// turn is the last Task that an Inferior has been let begin.
type turn struct {
	Task Task `json:"task,omitempty"`
	// Earlier is the part of After whose offers its calls get. It is fixed, so that repeats are alike.
	Earlier []int `json:"earlier,omitempty"`
	// HoldsUpUntil is set while its cancel keeps those of earlier Inferiors waiting.
	HoldsUpUntil time.Time `json:"holdsUpUntil,omitzero"`
}

// awaitsTurn tells whether the Inferior has a Task that it may not begin yet.
func (s *Steps) awaitsTurn() bool {
	switch task := s.Inferior.Task(); {
	case task == NoTask || task == s.Turn.Task:
		return false
	case s.Shape == steps.Final:
		return task == TaskPrepare
	case task == TaskCancel:
		return s.Named
	default:
		return len(s.After) > 0
	}
}

// obstacles names, for one Inferior, another that stands in the way of each Task. Each is given as in WaitsFor.
type obstacles struct{ unvoted, unconfirmed, failed, cancelling int }

// giveTurns lets each Inferior begin whose turn has come, and tells whether any has. It comes once all Inferiors
// have taken their orders, and takes time in proportion to the names in their lists.
func (n *Node) giveTurns(now time.Time) (changed bool) {
	if !slices.ContainsFunc(n.Inferiors, (*Relationship).mayChangeTurns) {
		return false
	}
	sorted := n.sortedByOrder()
	before := n.Revision
	found := make([]obstacles, len(n.Inferiors))
	for _, at := range sorted {
		r := n.Inferiors[at]
		for _, earlier := range r.Steps.After {
			found[at].addEarlier(n.Inferiors[earlier], earlier+1, found[earlier])
		}
		n.giveTurnToGoOn(now, r, found[at])
	}
	for _, at := range slices.Backward(sorted) {
		r, later := n.Inferiors[at], found[at].cancelling
		if r.Steps.Inferior.State == btpxml.StateCancelling {
			n.giveTurn(now, r, later)
			if r.holdsUpCancels() {
				later = at + 1
			}
		}
		r.Steps.considered = true
		for _, earlier := range r.Steps.After {
			found[earlier].cancelling = cmp.Or(later, found[earlier].cancelling)
		}
	}
	return n.Revision != before
}

func (r *Relationship) mayChangeTurns() bool {
	s := r.Steps
	return s != nil && !s.considered && (s.Named || len(s.After) > 0)
}

func (o *obstacles) addEarlier(earlier *Relationship, number int, its obstacles) {
	if earlier.Report == "" && earlier.remaining() {
		its.unvoted = number
	}
	if earlier.inConfirmSet() && earlier.Report != btpxml.Confirmed {
		its.unconfirmed = number
	}
	if earlier.inConfirmSet() && earlier.Troubled() {
		its.failed = cmp.Or(its.failed, number)
	}
	o.unvoted = cmp.Or(o.unvoted, its.unvoted)
	o.unconfirmed = cmp.Or(o.unconfirmed, its.unconfirmed)
	o.failed = cmp.Or(o.failed, its.failed)
}

// giveTurnToGoOn is for prepare and confirm. A final has its turn from followFinal, and never waits for a confirm.
func (n *Node) giveTurnToGoOn(now time.Time, r *Relationship, found obstacles) {
	s := r.Steps
	switch task := s.Inferior.Task(); {
	case s.Shape == steps.Final || task == TaskCancel || !s.awaitsTurn():
	case task == TaskPrepare:
		n.giveTurn(now, r, found.unvoted)
	case found.failed > 0:
		failed := n.Inferiors[found.failed-1]
		reason := "it comes after " + failed.Name() + ", which did not confirm, so it is cancelled instead"
		n.changeSteps(now, r, func() { s.Inferior.cancel(reason) })
	default:
		n.giveTurn(now, r, found.unconfirmed)
	}
}

// giveTurn lets an Inferior begin its Task, unless it has done so or has to wait for another.
func (n *Node) giveTurn(now time.Time, r *Relationship, waitsFor int) {
	s := r.Steps
	s.WaitsFor = waitsFor
	task := s.Inferior.Task()
	if waitsFor > 0 || s.Turn.Task == task {
		return
	}
	next := turn{Task: task, Earlier: n.earlierWithOffers(s)}
	if task == TaskCancel && len(s.After) > 0 {
		next.HoldsUpUntil = now.Add(maxCancelHoldUp)
	}
	n.changeSteps(now, r, func() { s.Turn = next })
}

// earlierWithOffers returns the Earlier of the Task that begins. A cancel gets what the work was made with.
func (n *Node) earlierWithOffers(s *Steps) []int {
	cancels := s.Inferior.Task() == TaskCancel
	if cancels && s.Turn.Task != NoTask {
		return s.Turn.Earlier
	}
	return slices.DeleteFunc(slices.Clone(s.After), func(at int) bool {
		earlier := n.Inferiors[at]
		return !earlier.Steps.Held || (!cancels && !earlier.remaining())
	})
}

func (r *Relationship) holdsUpCancels() bool {
	s := r.Steps
	return s.Inferior.Task() == TaskCancel && !r.callsAreStopped() && (s.awaitsTurn() || !s.Turn.HoldsUpUntil.IsZero())
}

// sortedByOrder returns the positions of the Inferiors that name others or are named, each after its earlier ones.
func (n *Node) sortedByOrder() (sorted []int) {
	seen := make([]bool, len(n.Inferiors))
	sorted = make([]int, 0, len(n.Inferiors))
	var visit func(at int)
	visit = func(at int) {
		if seen[at] {
			return
		}
		seen[at] = true
		for _, earlier := range n.Inferiors[at].Steps.After {
			visit(earlier)
		}
		sorted = append(sorted, at)
	}
	for at, r := range n.Inferiors {
		if r.Steps != nil && len(r.Steps.After) > 0 {
			visit(at)
		}
	}
	return sorted
}

// askedForOffers returns whom a PREPARE_INFERIORS asks: those listed and their earlier ones, but no final.
func (n *Node) askedForOffers(listed []*Relationship) []*Relationship {
	asked := slices.Clone(listed)
	added := map[int]bool{}
	for next := 0; next < len(asked); next++ {
		r := asked[next]
		if r.Steps == nil || (next < len(listed) && !r.remaining()) {
			continue
		}
		for _, earlier := range r.Steps.After {
			if !added[earlier] {
				added[earlier] = true
				asked = append(asked, n.Inferiors[earlier])
			}
		}
	}
	return slices.DeleteFunc(asked, (*Relationship).isFinal)
}

// earlierOffers returns Work.Earlier. Past maxEarlierBytes an offer has only its short fields, and then none.
func (n *Node) earlierOffers(s *Steps) map[string]json.RawMessage {
	if len(s.Turn.Earlier) == 0 {
		return nil
	}
	offers := make(map[string]json.RawMessage, len(s.Turn.Earlier))
	bytesLeft := maxEarlierBytes
	for _, at := range s.Turn.Earlier {
		description := n.description(n.Inferiors[at])
		offer := steps.Offer.In(n.Inferiors[at].Offer)
		if len(offer) > bytesLeft-maxEarlierBytes/4 {
			offer = steps.ShortFields(offer, description.NeededFields())
		}
		if bytesLeft -= len(offer); bytesLeft < 0 {
			offer = nil
		}
		offers[description.Name] = offer
	}
	return offers
}
