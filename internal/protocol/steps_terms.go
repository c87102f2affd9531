package protocol

import (
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

const unusedTerms = "no step would get the terms for %s: %s it sends none"

// checkStepsQualifiers refuses the qualifiers of an item that an Inferior made of steps could not honour: any that
// must be understood, apart from terms, and terms that no step would get.
func (n *Node) checkStepsQualifiers(request btpxml.Kind, r *Relationship, qs btpxml.Qualifiers) (btpxml.Message, bool) {
	if r.Steps == nil {
		return btpxml.Message{}, false
	}
	about := btpxml.Message{InferiorID: r.ID}
	switch _, given := qs.Find(btpxml.ExtensionNamespace, string(steps.Terms)); {
	case !given:
	case steps.Terms.In(qs) == nil:
		return Fault(about, btpxml.FaultGeneral, "the terms for %s are not JSON", r.Name()), true
	case request == btpxml.ConfirmTransaction && !n.takesTerms(r, steps.Confirm):
		return Fault(about, btpxml.FaultGeneral, unusedTerms, r.Name(), "confirming"), true
	case request == btpxml.CancelInferiors && !n.takesTerms(r, steps.Cancel):
		return Fault(about, btpxml.FaultGeneral, unusedTerms, r.Name(), "cancelling"), true
	}
	about.Qualifiers = qs
	return Unsupported(about, func(q btpxml.Qualifier) bool {
		return q.Namespace() == btpxml.ExtensionNamespace && q.Name() == string(steps.Terms)
	})
}

func (n *Node) takesTerms(r *Relationship, step steps.Step) bool {
	info := n.description(r).Info
	return r.Steps.Shape.Name(step) != "" && (info == nil || slices.Contains(info.TermsIn, step))
}
