package protocol

import (
	"slices"

	"github.com/temporal-btp/btp/btpxml"
)

const onOutcomeName = "on-outcome"

// OutcomeHook is where the node's driver posts each outcome that the node comes to have. It never changes.
type OutcomeHook struct {
	// URL may hold a secret, and is never shown.
	URL string `json:"url"`
	// Key is the whole business key.
	Key string `json:"key,omitempty"`
}

// OnOutcome returns the qualifier of BEGIN that gives a node its OutcomeHook.
func OnOutcome(url string) btpxml.Qualifier {
	return btpxml.NewQualifier(btpxml.ExtensionNamespace, onOutcomeName, url).Required()
}

func isOnOutcome(q btpxml.Qualifier) bool {
	return isOwnQualifier(q, onOutcomeName) && q.MustBeUnderstood()
}

// WithoutOutcomeURL returns a BEGIN, or a BEGIN & CONTEXT, as it may be shown.
func WithoutOutcomeURL(request btpxml.Message) btpxml.Message {
	if OutcomeHookIn(request) == nil {
		return request
	}
	members := slices.Clone(request.Members())
	for at := range members {
		shown := slices.DeleteFunc(slices.Clone(members[at].Qualifiers), isOnOutcome)
		if len(shown) < len(members[at].Qualifiers) {
			members[at].Qualifiers = slices.Concat(shown, btpxml.Qualifiers{OnOutcome("(hidden)")})
		}
	}
	return btpxml.Group(members...)
}

// OutcomeHookIn returns the hook that a BEGIN, or a BEGIN & CONTEXT, asks for, or nil.
func OutcomeHookIn(request btpxml.Message) *OutcomeHook {
	begin, _ := request.Find(btpxml.Begin)
	at := slices.IndexFunc(begin.Qualifiers, isOnOutcome)
	if at < 0 {
		return nil
	}
	return &OutcomeHook{URL: begin.Qualifiers[at].Text(), Key: begin.Qualifiers.BusinessKey()}
}
