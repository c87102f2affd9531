package payload

import (
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// MemoKey is where a workflow's memo holds its Summary. Listing by memo needs no search attribute.
const MemoKey = "btp"

// maxSummaryText keeps a memo small, since every row of a list carries one.
const maxSummaryText = 200

// Summary is a node's row in a list. The states of its first seconds may never show in it.
type Summary struct {
	Name      string       `json:"name,omitempty"`
	Role      btpxml.Role  `json:"role"`
	State     btpxml.State `json:"state"`
	Outcome   btp.Outcome  `json:"outcome,omitempty"`
	Attention string       `json:"attention,omitempty"`
	// AttentionSince is when Attention came to be what it is, if that is known.
	AttentionSince time.Time `json:"attentionSince,omitzero"`
	Began          time.Time `json:"began"`
	Inferiors      int       `json:"inferiors,omitempty"`
	// SearchText is what a search looks in. It holds the business key, so only the memo has it.
	SearchText string `json:"-"`
}

// SearchField is the last field of a stored Summary's JSON, and holds its SearchText. The first release
// wrote none.
const SearchField = "find"

type storedSummary struct {
	Summary
	Find string `json:"find,omitempty"`
}

// SummaryOf returns a node's Summary.
func SummaryOf(n *protocol.Node) Summary {
	s := Summary{
		Name: firstRunes(n.Name, maxSummaryText), Role: n.Role(), State: n.State(), Outcome: OutcomeOf(n),
		Attention: n.Attention(), Began: n.Began, Inferiors: len(n.Inferiors),
	}
	if n.Follows(protocol.KeepsListsCurrent) {
		s.SearchText = searchTextOf(n)
	}
	return s
}

// SummaryOf returns the Summary of the node that the Log belongs to, with its AttentionSince.
func (l Log) SummaryOf(n *protocol.Node) Summary {
	s := SummaryOf(n)
	if s.Attention != "" && s.Attention == l.Attention {
		s.AttentionSince = l.AttentionSince
	}
	return s
}

// Memo returns the workflow memo that holds the Summary.
func (s Summary) Memo() map[string]any {
	return map[string]any{MemoKey: storedSummary{Summary: s, Find: s.SearchText}}
}

// SummaryIn returns the Summary in a memo. It is zero if there is none, or if it cannot be decoded.
func SummaryIn(memo *commonpb.Memo, decoder converter.DataConverter) Summary {
	var stored storedSummary
	field := memo.GetFields()[MemoKey]
	if field == nil || decoder.FromPayload(field, &stored) != nil {
		return Summary{}
	}
	stored.SearchText = stored.Find
	return stored.Summary
}

func firstRunes(text string, count int) string {
	for at := range text {
		if count == 0 {
			return text[:at]
		}
		count--
	}
	return text
}
