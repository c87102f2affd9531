package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/extension"
	"github.com/temporal-btp/btp/internal/steps"
)

// Our own qualifiers that say why and until when. They are in btpxml.ExtensionNamespace, and a reader is
// free to ignore them.
const (
	// expiresName goes in a status-item. Unlike inferior-timeout it is a moment, in RFC 3339.
	expiresName = "expires"
	// cancelPendingName goes on a CANCELLED that is sent before the work has been undone.
	cancelPendingName = "cancel-pending"
)

// Reason returns the qualifier that says why something cancelled.
func Reason(text string) btpxml.Qualifier {
	return btpxml.NewQualifier(btpxml.ExtensionNamespace, extension.ReasonName, clip(text))
}

// ReasonIn returns the text of a Reason, or "".
func ReasonIn(qs btpxml.Qualifiers) string { return clip(extension.ReasonIn(qs)) }

// CancelPending returns the qualifier with which an Inferior refuses or withdraws at once, and asks its
// Superior to go on sending CANCEL until a plain CANCELLED follows. Should the Inferior be lost before
// that, the Superior notices.
func CancelPending() btpxml.Qualifier {
	return btpxml.NewQualifier(btpxml.ExtensionNamespace, cancelPendingName, "")
}

// SplitStatusItem takes the expiry, the reason and its cause out of a status-item's qualifiers, and returns the
// Inferior's own.
func SplitStatusItem(qs btpxml.Qualifiers) (own btpxml.Qualifiers, expires time.Time, reason string) {
	if q, found := qs.Find(btpxml.ExtensionNamespace, expiresName); found {
		expires, _ = time.Parse(time.RFC3339Nano, q.Text()) // one that cannot be read is left out
	}
	return slices.DeleteFunc(slices.Clone(qs), isStatusQualifier), expires, ReasonIn(qs)
}

func isStatusQualifier(q btpxml.Qualifier) bool {
	return q.Namespace() == btpxml.ExtensionNamespace &&
		slices.Contains([]string{expiresName, extension.ReasonName, string(steps.CauseValue)}, q.Name())
}

// statusQualifiers returns the qualifiers of an Inferior's status-item. The node's come first, so that
// they count before any of the same name that the Inferior sent.
func (n *Node) statusQualifiers(r *Relationship) (qs btpxml.Qualifiers) {
	if !n.Follows(GivesReasons) {
		return r.Qualifiers()
	}
	if r.Report == btpxml.Prepared && !r.Expires.IsZero() {
		qs = append(qs, btpxml.NewQualifier(btpxml.ExtensionNamespace, expiresName, r.Expires.UTC().Format(time.RFC3339Nano)))
	}
	if r.Steps != nil && r.Reason() != "" {
		qs = append(append(qs, Reason(r.Reason())), r.Cause().Qualifiers()...)
	}
	return append(qs, r.Qualifiers()...)
}

// cancelReason returns the qualifier that tells the Terminator why the node cancelled, if it has.
func (n *Node) cancelReason() btpxml.Qualifiers {
	if !n.Follows(GivesReasons) || n.Decision != btpxml.DecisionCancel || n.Reason == "" {
		return nil
	}
	return append(btpxml.Qualifiers{Reason(n.Reason)}, n.blameQualifiers()...)
}

// recordCancelled records CANCELLED with what its qualifiers add. The reason is kept beside the offer, and
// so within the node's budget.
func (n *Node) recordCancelled(now time.Time, r *Relationship, m btpxml.Message) {
	if !n.Follows(GivesReasons) {
		n.recordEnding(now, r, btpxml.Cancelled, "")
		return
	}
	first := r.Report != btpxml.Cancelled && !r.answered()
	reason := ReasonIn(m.Qualifiers)
	if reason == "" && r.Intent == btpxml.DecisionCancel && reached(now.Add(timeoutTolerance), r.Expires) {
		reason = "the offer expired"
	}
	if first && reason != "" && r.Order != btpxml.Cancel {
		n.keepOffer(r, append(btpxml.Qualifiers{Reason(reason)}, r.Offer...))
	}
	_, pending := m.Qualifiers.Find(btpxml.ExtensionNamespace, cancelPendingName)
	if pending && r.Report == btpxml.Cancelled {
		return // a repeat, or one that the plain CANCELLED has overtaken
	}
	n.recordEnding(now, r, btpxml.Cancelled, "")
	if pending && first && r.Order == btpxml.Cancel {
		n.changeRelationship(now, r, func() { r.CancelPending = true })
	}
}

// keepReasonOfHazard keeps what a first HAZARD says, as recordCancelled does.
func (n *Node) keepReasonOfHazard(r *Relationship, m btpxml.Message) {
	reason := ReasonIn(m.Qualifiers)
	if m.Kind == btpxml.Hazard && r.Report != btpxml.Hazard && reason != "" && n.Follows(KeepsWhatActivitiesGive) {
		n.keepOffer(r, append(btpxml.Qualifiers{Reason(reason)}, r.Offer...))
	}
}

// Reason says why the Inferior refused, withdrew or is in hazard, if that is known.
func (r *Relationship) Reason() string {
	switch {
	case r.Steps != nil:
		return r.Steps.Inferior.Reason
	case r.Report == btpxml.Cancelled, r.Report == btpxml.Hazard:
		return ReasonIn(r.Offer)
	default:
		return ""
	}
}

// because returns the Reason as the end of a sentence.
func (r *Relationship) because() string {
	if r.Reason() == "" {
		return ""
	}
	return ": " + r.Reason()
}

func (n *Node) awaitsPendingCancel() bool {
	return slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool { return r.CancelPending })
}
