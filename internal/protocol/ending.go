package protocol

import (
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// Ending is what a finished node's answers depend on, beside its btp.Result. A Terminator that has both can answer
// its own late requests by the node's rules, even after Temporal has deleted the node's workflow.
type Ending struct {
	Type      btpxml.TransactionType `json:"type"`
	Inner     bool                   `json:"inner,omitempty"`
	Request   btpxml.Kind            `json:"request,omitempty"`
	Selective bool                   `json:"selective,omitempty"`
	// Members has one bit for each Inferior, which says whether it is in the confirm-set.
	Members []byte `json:"members,omitempty"`
}

// Ending returns that of a finished node.
func (n *Node) Ending() Ending {
	e := Ending{Type: n.Type, Inner: n.Up != nil, Request: n.Request, Selective: n.Selective}
	e.Members = make([]byte, (len(n.Inferiors)+7)/8)
	for at, r := range n.Inferiors {
		if r.Member {
			e.Members[at/8] |= 1 << (at % 8)
		}
	}
	return e
}

// Reply answers a Terminator's request as the node would. It cannot if the outcome is not clean, or if the answer
// depends on Inferiors that the result has left out.
func (e Ending) Reply(result btp.Result, m btpxml.Message) (reply btpxml.Message, known bool) {
	decision, clean := map[btp.Outcome]btpxml.Decision{
		btp.Confirmed: btpxml.DecisionConfirm, btp.Cancelled: btpxml.DecisionCancel,
	}[result.Outcome]
	if !clean || (result.Omitted > 0 && (m.Inferiors != nil || m.Kind == btpxml.PrepareInferiors)) {
		return btpxml.Message{}, false
	}
	n := newNode(time.Time{}, "", e.Type, Home{})
	n.termination = termination{Request: e.Request, Selective: e.Selective, Decision: decision, Reason: result.Reason}
	n.CancelledBy = result.CancelledBy
	if e.Inner {
		n.Up = &Inferior{}
	}
	for at, inferior := range result.Inferiors {
		r := endedRelationship(inferior)
		r.Member = at/8 < len(e.Members) && e.Members[at/8]&(1<<(at%8)) != 0
		n.Inferiors = append(n.Inferiors, r)
	}
	if fault, refused := n.applyRequest(time.Time{}, m); refused {
		return fault, true
	}
	// The request is checked against bare Inferiors, since their descriptions are gone. The reply needs none.
	for at, i := range result.Inferiors {
		if IsStepsID(i.ID) {
			s := &Steps{Cause: steps.Cause{Type: i.ErrorType, Details: i.ErrorDetails}}
			s.Inferior.Reason = i.Reason
			n.Inferiors[at].Steps = s
		}
	}
	return n.replyTo(time.Time{}, m)
}

// endedRelationship returns what a result tells of an Inferior that has done as it was told.
func endedRelationship(inferior btp.InferiorStatus) *Relationship {
	r := &Relationship{ID: inferior.ID}
	switch inferior.Status {
	case btpxml.StateConfirmed:
		r.Order, r.Report = btpxml.Confirm, btpxml.Confirmed
	case btpxml.StateResigned:
		r.Report = btpxml.Resign
	default:
		r.Order, r.Report = btpxml.Cancel, btpxml.Cancelled
	}
	if inferior.Name != "" {
		r.EnrolQualifiers = btpxml.Qualifiers{btpxml.InferiorName(inferior.Name)}
	}
	if inferior.Reason != "" && !IsStepsID(inferior.ID) {
		r.Offer = append(r.Offer, Reason(inferior.Reason))
	}
	if offer, err := steps.Offer.Qualifier(inferior.Offer); err == nil {
		r.Offer = append(r.Offer, offer)
	}
	return r
}
