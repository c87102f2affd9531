package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/steps"
)

// BTP has no message that changes a time limit. Ours is a PREPARE_INFERIORS with a qualifier that must be
// understood, and that has it ask nobody. So it takes the way, and needs the rights, of any Terminator's request,
// and a coordinator that does not know it refuses it. Its reply is INFERIOR_STATUSES of nobody.
const extendName = "extend"

// ExtendRequest returns the request that sets the time limit anew, from the moment that the node takes it.
func ExtendRequest(limit time.Duration) btpxml.Message {
	q := btpxml.NewQualifier(btpxml.ExtensionNamespace, extendName, limit.String()).Required()
	return btpxml.Message{Kind: btpxml.PrepareInferiors, Qualifiers: btpxml.Qualifiers{q}}
}

// Extends tells whether a message is one from ExtendRequest.
func Extends(m btpxml.Message) bool {
	return m.Kind == btpxml.PrepareInferiors && slices.ContainsFunc(m.Qualifiers, isExtend)
}

func isExtend(q btpxml.Qualifier) bool { return isOwnQualifier(q, extendName) && q.MustBeUnderstood() }

func isOwnQualifier(q btpxml.Qualifier, name string) bool {
	return q.Namespace() == btpxml.ExtensionNamespace && q.Name() == name
}

// extend carries out an ExtendRequest, or returns its FAULT. It lengthens no hold.
func (n *Node) extend(now time.Time, m btpxml.Message) (btpxml.Message, bool) {
	var limit steps.Duration
	if len(m.Qualifiers) > 1 || m.Inferiors != nil {
		return Fault(m, btpxml.FaultGeneral, "a request to extend takes no list, and no other qualifier"), true
	}
	if err := limit.UnmarshalText([]byte(m.Qualifiers[0].Text())); err != nil {
		return Fault(m, btpxml.FaultGeneral, "the time limit is wrong: %v", err), true
	}
	deadline := now.Add(time.Duration(limit))
	refusal := n.whyTimeLimitIsFixed()
	unvoted := slices.IndexFunc(n.Inferiors, (*Relationship).keepsOwnTimeLimit)
	if refusal == "" && unvoted >= 0 && deadline.After(n.Deadline) {
		refusal = clip(n.Inferiors[unvoted].Name()) +
			" has yet to vote, and keeps the limit in the CONTEXT that it was given: prepare it first"
	}
	if refusal != "" {
		return Fault(m, btpxml.FaultWrongState, "the time limit cannot be set anew: %s", refusal), true
	}
	n.Deadline = deadline
	n.Revision++
	return btpxml.Message{}, false
}

// whyTimeLimitIsFixed returns why the node would refuse any other time limit, or "".
func (n *Node) whyTimeLimitIsFixed() string {
	switch _, deferred := identifier.Deferred(n.ID); {
	case n.Up != nil:
		return "this is an inner node, whose Superior keeps a limit of its own"
	case deferred:
		return "a deferred transaction has its limit in its identifier"
	case n.Decision != "":
		return "the transaction has decided to " + string(n.Decision)
	case !n.cancellable():
		return "the decision is now up to one of the Inferiors"
	default:
		return ""
	}
}

// keepsOwnTimeLimit tells whether the Inferior would cancel alone at the limit that its CONTEXT stated.
func (r *Relationship) keepsOwnTimeLimit() bool {
	return r.Steps == nil && r.remaining() && r.Report == ""
}
