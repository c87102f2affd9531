package protocol

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Attention says why an operator should look at the node, or "" if none need.
func (n *Node) Attention() string {
	trouble, rewind := NeedSentences[n.troubleCode()], NeedSentences[n.rewindCode()]
	if n.AwaitsSettlement() {
		trouble = n.Reason
	}
	if rewind != "" && trouble != "" {
		return trouble + "; " + rewind
	}
	return rewind + trouble
}

// troubleCode returns the gravest reason for attention, apart from a rewind.
func (n *Node) troubleCode() string {
	switch {
	case n.AwaitsSettlement():
		// An alarm for another store's messages has words of its own.
		return cmp.Or(NeedIn(n.Reason).Code, NeedOtherStore)
	case n.Unresolved() && n.Move != nil:
		return NeedDuplicated
	case slices.ContainsFunc(n.Inferiors, (*Relationship).lacksService):
		return NeedServiceMissing
	case n.unansweredFinal() != nil:
		return NeedFinalUnanswered
	case n.hasUnresolvedLeftOut():
		return NeedLeftOut
	case n.hasUnresolvedTrouble() && n.Move == nil:
		return NeedMixed
	case slices.ContainsFunc(n.Inferiors, (*Relationship).mayHaveLeftHold):
		return NeedHoldLeft
	case n.Stuck() && n.Move != nil:
		return NeedMoveFailing
	case n.Stuck():
		return NeedFailing
	case n.overdue() && n.Move != nil:
		return NeedMoveUnanswered
	case n.overdue():
		return NeedUnanswered
	default:
		return ""
	}
}

// attentionQualifier on STATUS gives the Terminator the node's Attention.
const attentionQualifier = "attention"

// statusFor returns STATUS. Only the owner of the transaction learns why it needs attention, or cancelled.
func (n *Node) statusFor(targetID string, owner bool) btpxml.Message {
	m := status(targetID, n.State())
	if why := n.Attention(); owner && why != "" && n.Follows(GivesReasons) {
		m.Qualifiers = btpxml.Qualifiers{btpxml.NewQualifier(btpxml.ExtensionNamespace, attentionQualifier, why)}
	}
	if owner {
		m.Qualifiers = append(m.Qualifiers, n.cancelReason()...)
	}
	return m
}

// AttentionIn returns the Attention that a STATUS gives, or "".
func AttentionIn(status btpxml.Message) string {
	q, _ := status.Qualifiers.Find(btpxml.ExtensionNamespace, attentionQualifier)
	return q.Text()
}

// Stuck tells whether some message keeps failing.
func (n *Node) Stuck() bool {
	if n.Move != nil {
		return n.Move.Delivery.Kind != "" && n.Move.Delivery.Stuck()
	}
	for d := range n.deliveries() {
		if d.Kind != "" && d.Stuck() {
			return true
		}
	}
	return false
}

func (n *Node) overdue() bool {
	for d := range n.timedDeliveries() {
		if d.Overdue {
			return true
		}
	}
	return false
}

// timedDeliveries yields the messages that may go unanswered only for AttentionAfter: outcomes, an inner
// node's final report, the question whether a move has arrived, and a step that may have run. A vote may take weeks.
func (n *Node) timedDeliveries() iter.Seq[*Delivery] {
	return func(yield func(*Delivery) bool) {
		switch {
		case !n.Follows(NoticesSilence):
		case n.Move != nil && !n.Move.Arrived:
			yield(&n.Move.Delivery)
		case n.Move == nil:
			for d := range n.deliveries() {
				if isOutcome(d.Kind) && !yield(d) {
					return
				}
			}
			for _, r := range n.Inferiors {
				if r.prepareMayHaveRun() && n.Follows(RunsShapes) && !yield(&r.Delivery) {
					return
				}
			}
		}
	}
}

func isOutcome(kind btpxml.Kind) bool {
	switch kind {
	case btpxml.Confirm, btpxml.ConfirmOnePhase, btpxml.Cancel, btpxml.Confirmed, btpxml.Cancelled, btpxml.Hazard, btpxml.Resign:
		return true
	default:
		return false
	}
}

func (n *Node) overdueAt(d *Delivery) time.Time {
	return d.Since.Add(cmp.Or(max(n.AttentionAfter, 0), DefaultAttentionAfter))
}

func (n *Node) markOverdue(now time.Time) {
	for d := range n.timedDeliveries() {
		d.Overdue = d.Overdue || reached(now, n.overdueAt(d))
	}
}

// nextOverdue returns when Tick would next find a message overdue, or zero for never.
func (n *Node) nextOverdue() (next time.Time) {
	for d := range n.timedDeliveries() {
		if !d.Overdue {
			next = earliest(next, n.overdueAt(d))
		}
	}
	return next
}
