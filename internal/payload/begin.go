package payload

import (
	"fmt"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// BeginRequest is what an application states to begin a transaction. Only Type is required.
type BeginRequest struct {
	Type      btpxml.TransactionType
	Name      string
	TimeLimit time.Duration
	// Key is the business key.
	Key string
	// Under is the CONTEXT that an inner node enrols with.
	Under      *btpxml.Message
	Qualifiers []btpxml.Qualifier
}

// Message returns BEGIN, or BEGIN & CONTEXT. It fails for a request that no node could be made from.
func (b BeginRequest) Message() (btpxml.Message, error) {
	if b.TimeLimit < 0 {
		return btpxml.Message{}, fmt.Errorf("btp: the time limit %s is negative", b.TimeLimit)
	}
	m := btpxml.Message{Kind: btpxml.Begin, Type: b.Type}
	if b.Name != "" {
		m.Qualifiers = append(m.Qualifiers, btpxml.InferiorName(b.Name))
	}
	if b.TimeLimit > 0 {
		m.Qualifiers = append(m.Qualifiers, btpxml.TransactionTimeLimit(b.TimeLimit))
	}
	if b.Key != "" {
		m.Qualifiers = append(m.Qualifiers, btpxml.BusinessKey(b.Key))
	}
	m.Qualifiers = append(m.Qualifiers, b.Qualifiers...)
	if b.Under != nil {
		m = btpxml.Group(m, *b.Under)
	}
	if fault, bad := protocol.CheckBegin(m); bad {
		return btpxml.Message{}, btp.ReplyError(btpxml.Begin, fault)
	}
	return m, nil
}
