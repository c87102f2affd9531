package payload

import (
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// MemoKey is where a workflow's memo holds its Summary. Listing by memo needs no search attribute.
const MemoKey = "btp"

// Summary is a node's row in a list, with the fields of btp.Status that have the same names. The states of its first
// seconds may never show in it.
type Summary struct {
	Record    string                 `json:"record,omitempty"`
	Type      btpxml.TransactionType `json:"type,omitempty"`
	Name      string                 `json:"name,omitempty"`
	Key       string                 `json:"key,omitempty"`
	Role      btpxml.Role            `json:"role"`
	State     btpxml.State           `json:"state"`
	Outcome   btp.Outcome            `json:"outcome,omitempty"`
	Attention string                 `json:"attention,omitempty"`
	Need      btp.Need               `json:"need,omitzero"`
	// AttentionSince is when Attention came to be what it is, if that is known.
	AttentionSince time.Time `json:"attentionSince,omitzero"`
	Began          time.Time `json:"began"`
	Inferiors      int       `json:"inferiors,omitempty"`
	// SearchText is what a search looks in. Only the memo has it.
	SearchText string `json:"-"`
}

// SearchField is the last field of a stored Summary's JSON, and holds its SearchText. The first release
// wrote none.
const SearchField = "find"

type storedSummary struct {
	Summary
	Find string `json:"find,omitempty"`
}

// Memo returns the workflow memo that holds the Summary.
func (s Summary) Memo() map[string]any {
	return map[string]any{MemoKey: storedSummary{Summary: s, Find: s.SearchText}}
}

// ReadMemo returns the Summary in a memo. It is zero if there is none, or if it cannot be decoded.
func ReadMemo(memo *commonpb.Memo, decoder converter.DataConverter) Summary {
	var stored storedSummary
	field := memo.GetFields()[MemoKey]
	if field == nil || decoder.FromPayload(field, &stored) != nil {
		return Summary{}
	}
	stored.SearchText = stored.Find
	return stored.Summary
}
