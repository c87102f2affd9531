package demo

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/protocol"
)

// row is one line of the timeline: messages between a node and its application, or one Inferior.
type row struct {
	at   time.Time
	node string
	// inferior.ID is empty for the application.
	inferior btp.InferiorStatus
	// sent says that the node sent the messages.
	sent     bool
	messages []btpxml.Message
	answer   *btpxml.Message
}

func nodeName(s btp.Status) string { return cmp.Or(s.Name, capitalise(string(s.Role))) }

// rows gives each of a node's messages a row. Those between it and its Superior are left to the Superior.
func rows(n journalUpdate) []row {
	var all []row
	for _, e := range n.entries {
		if e.Abridged {
			// What is left of a long list would be miscounted.
			e.Message.Inferiors = nil
			e.Message.Statuses = nil
		}
		r := row{at: e.At, node: nodeName(n.status), sent: e.Sent, messages: []btpxml.Message{e.Message}}
		switch at := slices.IndexFunc(n.status.Inferiors, func(i btp.InferiorStatus) bool { return i.ID == e.Message.InferiorID }); {
		case at >= 0:
			r.inferior = n.status.Inferiors[at]
		case withSuperior(e):
			continue
		}
		all = append(all, r)
	}
	return all
}

func withSuperior(e journal.Entry) bool {
	sender := protocol.Sender(e.Message)
	return sender == protocol.FromSuperior && !e.Sent || sender == protocol.FromInferior && e.Sent
}

// answers lists what can share a row with the message that it answers.
var answers = map[btpxml.Kind][]btpxml.Kind{
	btpxml.Enrol:   {btpxml.Enrolled},
	btpxml.Prepare: {btpxml.Prepared, btpxml.Cancelled, btpxml.Resign},
	btpxml.Confirm: {btpxml.Confirmed},
	btpxml.Cancel:  {btpxml.Cancelled},
}

// mergeAnswers shortens a node's rows. An answer joins its question, and a one-shot vote its ENROL. It leaves out
// CONTEXT and CONTEXT_REPLY, which only go along with others, and the acknowledgement of a refusal.
func mergeAnswers(rows []row) []row {
	var folded []row
	open := map[string]int{}
	for _, r := range rows {
		m := r.messages[0]
		at, waiting := open[r.inferior.ID]
		delete(open, r.inferior.ID)
		switch {
		case m.Kind == btpxml.Context, m.Kind == btpxml.ContextReply && m.Completion != btpxml.Repudiated:
		case m.Kind == btpxml.SuperiorState && r.inferior.Status == btpxml.StateCancelled:
		case waiting && slices.Contains(answers[folded[at].messages[0].Kind], m.Kind):
			folded[at].answer = &m
		case waiting && folded[at].messages[0].Kind == btpxml.Enrol && !r.sent:
			folded[at].messages = append(folded[at].messages, m)
		default:
			if r.inferior.ID != "" && !innerNode(r.inferior) {
				open[r.inferior.ID] = len(folded)
			}
			folded = append(folded, r)
		}
	}
	return folded
}

// innerNode tells whether an Inferior is one of the coordinator's nodes, whose own rows come between a
// question and its answer.
func innerNode(i btp.InferiorStatus) bool { return identifier.Locate(i.ID) != i.ID }

// tally counts values, in the order in which each first came.
type tally[K comparable] struct {
	keys   []K
	counts map[K]int
}

func (t *tally[K]) add(key K) {
	if t.counts == nil {
		t.counts = map[K]int{}
	}
	t.counts[key]++
	if t.counts[key] == 1 {
		t.keys = append(t.keys, key)
	}
}

// countStates sums up a list, such as "3 prepared" and "1 cancelled".
func countStates(all []btpxml.State) (parts []string) {
	var t tally[btpxml.State]
	for _, state := range all {
		t.add(state)
	}
	for _, state := range t.keys {
		parts = append(parts, fmt.Sprintf("%d %s", t.counts[state], state))
	}
	return parts
}
