package view

import (
	"fmt"
	"strings"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxSummaryText keeps a memo small, since every row of a list carries one.
const maxSummaryText = 200

func shorten(text string) string { return fmt.Sprintf("%.*s", maxSummaryText, text) }

// Summary returns a node's row in a list. A node that has yet to start has the zero Log.
func Summary(n *protocol.Node, log payload.Log) payload.Summary {
	status := withSince(n.View(), log)
	s := payload.Summary{
		Record: status.Record, Type: status.Type, Name: shorten(status.Name), Key: status.Key, Role: status.Role,
		State: status.State, Outcome: status.Outcome, Attention: status.Attention, AttentionSince: status.Need.Since,
		Began: status.Began, Inferiors: len(n.Inferiors),
	}
	if n.Follows(protocol.KeepsListsCurrent) && status.Record != protocol.RecordAlarm {
		s.SearchText = searchTextOf(n)
	}
	if n.Follows(protocol.ListsWhoNeedsAttention) {
		s.Need = status.Need
		s.Need.InferiorID = shorten(s.Need.InferiorID)
		s.Need.InferiorName = shorten(s.Need.InferiorName)
	}
	return completed(s)
}

// SummaryIn returns the Summary in a memo. It is zero if there is none, or if it cannot be decoded.
func SummaryIn(memo *commonpb.Memo, decoder converter.DataConverter) payload.Summary {
	return completed(payload.ReadMemo(memo, decoder))
}

var typesByRole = map[btpxml.Role]btpxml.TransactionType{
	btpxml.Coordinator: btpxml.Atom, btpxml.SubCoordinator: btpxml.Atom,
	btpxml.Composer: btpxml.Cohesion, btpxml.SubComposer: btpxml.Cohesion,
}

// completed fills in what a row of an earlier release lacks, as far as the rest of it tells.
func completed(s payload.Summary) payload.Summary {
	if s.Need.Code == "" {
		s.Need = protocol.NeedIn(s.Attention)
		s.Need.Since = s.AttentionSince
	}
	switch {
	case s.Record != "", s.State == "":
	case s.Role != "":
		s.Record = protocol.RecordTransaction
		s.Type = typesByRole[s.Role]
	case s.Need.Code == protocol.NeedOtherStore:
		s.Record = protocol.RecordOtherStore
	default:
		s.Record = protocol.RecordLost
	}
	return s
}

// ShowNeed gives a row a need that its node cannot see of itself. A time that is not known is zero.
func ShowNeed(s *payload.Summary, code string, since time.Time) {
	s.Attention = protocol.NeedSentences[code]
	s.AttentionSince = since
	s.Need = protocol.NewNeed(code)
	s.Need.Since = since
}

// AlarmSummary returns an alarm's row in a list.
func AlarmSummary(a payload.Alarm) payload.Summary {
	name := "another store's identifiers"
	var reasons []string
	if !a.RestoredFrom.IsZero() {
		name = "a restored backup"
		reasons = append(reasons, protocol.NeedSentences[protocol.NeedStoreRestored]+" "+a.RestoredFrom.Format(time.RFC3339)+
			": check the services' books for later work, which it has forgotten and your workflows may do again")
	}
	if a.Messages > 0 || len(reasons) == 0 {
		reasons = append(reasons, explainMessages(a))
	}
	return Summary(protocol.AlarmNode(a.Since, "", name, strings.Join(reasons, "; ")), payload.Log{})
}

func explainMessages(a payload.Alarm) string {
	text := "messages have come for another store's transactions"
	if a.Messages > 0 {
		text += fmt.Sprintf(" (%d, as for %.120q)", a.Messages, a.Example)
	}
	return text + ": check the data folder, the namespace and the task queue"
}
