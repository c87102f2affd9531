package demo

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/samples/stage"
)

// describe words a row's messages, such as "PREPARE → PREPARED  flight $189.00".
func describe(r row) string {
	var names, details []string
	for _, m := range r.messages {
		names = append(names, messageName(m))
		details = append(details, messageDetails(m)...)
	}
	text := strings.Join(names, " & ")
	if r.answer != nil {
		text += " → " + messageName(*r.answer)
		details = append(details, messageDetails(*r.answer)...)
	}
	// A later message does not say what the work is, which matters when a service has several pieces.
	item, known := r.inferior.Qualifiers.Find(stage.Namespace, "item")
	if known && !slices.Contains(details, item.Text()) && r.messages[0].Kind != btpxml.Enrol {
		details = slices.Insert(details, 0, item.Text())
	}
	return strings.TrimSpace(text + "  " + strings.Join(details, ", "))
}

func messageName(m btpxml.Message) string {
	return btpxml.Message{Kind: m.Kind, State: m.State, Completion: m.Completion, Level: m.Level, FaultType: m.FaultType}.String()
}

func messageDetails(m btpxml.Message) (parts []string) {
	if m.Kind == btpxml.Begin {
		parts = append(parts, string(m.Type))
	}
	if len(m.Inferiors) > 0 {
		parts = append(parts, fmt.Sprintf("%d chosen", len(m.Inferiors)))
	}
	all := make([]btpxml.State, len(m.Statuses))
	qualifiers := m.Qualifiers
	for at, item := range m.Statuses {
		all[at] = item.State
	}
	for _, item := range m.Inferiors {
		qualifiers = slices.Concat(qualifiers, item.Qualifiers)
	}
	for _, q := range qualifiers {
		switch {
		case q.Standard():
		case q.Name() == "item", q.Name() == "price":
			parts = append(parts, q.Text())
		default:
			parts = append(parts, q.Name()+" "+q.Text())
		}
	}
	if timeout, _, ok := m.Qualifiers.InferiorTimeout(); ok {
		parts = append(parts, "for "+timeout.Round(time.Second).String())
	}
	return append(parts, countStates(all)...)
}
