package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// The values of btp.Status.Record.
const (
	RecordTransaction = "transaction"
	RecordLost        = "lost"
	RecordOtherStore  = "other-store"
	RecordAlarm       = "alarm"
)

// View describes the node, without its Inferiors. Every status, row, result and page is made from View and
// ViewOf, and works nothing out for itself.
func (n *Node) View() btp.Status {
	s := btp.Status{
		ID: n.ID, ContextID: n.ContextID, Record: n.record(), Name: n.Name, Key: n.BusinessKey, Role: n.Role(),
		State: n.State(), Decision: n.Decision, Outcome: n.Outcome(), Reason: n.Explain(), CancelledBy: n.CancelledBy,
		Attention: n.Attention(), Need: n.need(), Allowed: n.allowed(),
		Began: n.Began, Decided: n.Decided, Deadline: n.Expiry(), Inferiors: []btp.InferiorStatus{},
	}
	if n.Loss == nil {
		s.Type = n.Type
	}
	if n.Move != nil {
		s.MovedTo = n.Move.To[0].Location
		if problem := n.Move.Delivery.Problem(); problem != "" {
			s.Reason = "the new place has not been seen to hold it: " + problem
		}
	}
	if up := n.Up; up != nil {
		s.Superior = &btp.SuperiorStatus{
			ID: up.SuperiorID, Node: identifier.WorkflowOf(up.SuperiorID), Type: up.SuperiorType,
			Address: up.SuperiorAddresses[0].Location, Delivery: up.Delivery.view(),
		}
	}
	s.NotesDropped = n.NotesDropped
	for _, note := range n.Notes {
		s.Notes = append(s.Notes, btp.Note(note))
	}
	return s
}

func (n *Node) record() string {
	switch {
	case n.Loss == nil:
		return RecordTransaction
	case n.Loss.alarm:
		return RecordAlarm
	case n.Loss.OtherStore:
		return RecordOtherStore
	default:
		return RecordLost
	}
}

// AlarmNode returns the stand-in by which trouble with a whole store is shown as a transaction is. It is never stored.
func AlarmNode(since time.Time, id, name, attention string) *Node {
	n := LostNode(since, id, OtherStore)
	n.Name = name
	n.Reason = attention
	n.Loss.alarm = true
	return n
}

// Outcome returns how the node has ended, or "" if that is still open.
func (n *Node) Outcome() btp.Outcome {
	switch state := n.State(); {
	case n.Move != nil && n.Move.Arrived:
		return btp.Moved
	case n.Mixed():
		return btp.Mixed
	default:
		return OutcomeIn(state)
	}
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

func (n *Node) allowed() btp.Allowed {
	if n.AwaitsSettlement() {
		return btp.Allowed{Settle: !n.Loss.alarm, Clear: n.Loss.alarm}
	}
	open := n.takesEnrolments()
	return btp.Allowed{
		Prepare:  open && len(n.Inferiors) > 0,
		Confirm:  open && n.Up == nil && !n.AwaitsHeldReplies(),
		Cancel:   n.Request == "" && n.cancellable(),
		Select:   open && n.Type == btpxml.Cohesion,
		Extend:   n.whyTimeLimitIsFixed() == "",
		Retry:    !n.NextSend().IsZero() || slices.ContainsFunc(n.Inferiors, (*Relationship).hasFailedStep),
		Resolve:  n.Unresolved() && !n.FinalMayHaveRun(),
		Settle:   n.unansweredFinal() != nil,
		Download: n.checkPortable() == nil,
	}
}

// AwaitsHeldReplies tells whether the application that began a deferred transaction may hold replies that the
// node has not seen. Anyone else who confirmed it could leave that work out.
func (n *Node) AwaitsHeldReplies() bool {
	_, deferred := identifier.Deferred(n.ID)
	return deferred && n.Loss == nil && n.Request == "" && n.Decision == ""
}

// ShowInterrupted changes the view of a node whose workflow was ended early. Any action runs such a node again,
// and cancels it if it still can, so only a retry is offered.
func ShowInterrupted(s *btp.Status) {
	s.Attention = NeedSentences[NeedInterrupted]
	s.Need = NewNeed(NeedInterrupted)
	s.Allowed = btp.Allowed{Retry: true, Download: s.Allowed.Download}
	for at := range s.Inferiors {
		s.Inferiors[at].Allowed = btp.InferiorAllowed{}
	}
}

func (d Delivery) view() btp.Delivery {
	if d.Reminder && d.Error == "" {
		return btp.Delivery{}
	}
	return btp.Delivery{Message: d.Kind, Attempts: d.made(), Next: d.Due, LastError: d.Problem()}
}
