package btpxml

import (
	"maps"
	"slices"
	"time"

	"pgregory.net/rapid"
)

// The generators make values as a reader returns them: trimmed, and with nil for an empty list.
var (
	anyText = rapid.Map(rapid.OneOf(rapid.StringN(0, 20, -1), rapid.StringMatching(`(\]\]>|&amp;|btp:|[<>&"'\r\n\t a])*`).
		Filter(func(s string) bool { return len(s) < 100 })), holdable)
	anyID      = anyText.Filter(func(s string) bool { return s != "" })
	anyType    = rapid.SampledFrom([]TransactionType{Atom, Cohesion})
	anyAddress = rapid.Custom(func(t *rapid.T) Address {
		return Address{anyID.Draw(t, "binding"), anyID.Draw(t, "location"), anyText.Draw(t, "info"), rapid.IntRange(0, 9).Draw(t, "priority")}
	})
	anyAddresses  = listOf(anyAddress, 1)
	anyQualifiers = listOf(rapid.Custom(drawQualifier), 0)
	anyKind       = rapid.SampledFrom(slices.Sorted(maps.Keys(messageLayouts)))
	anySingle     = rapid.Custom(func(t *rapid.T) Message { return drawMessage(t, anyKind.Draw(t, "kind")) })
	anyMessage    = rapid.OneOf(anySingle, rapid.Map(listOf(anySingle, 1), func(ms []Message) Message { return Group(ms...) }))
)

func listOf[E any](each *rapid.Generator[E], least int) *rapid.Generator[[]E] {
	return rapid.Map(rapid.SliceOfN(each, least, 3), func(list []E) []E { return append([]E(nil), list...) })
}

func oneOf[E any](t *rapid.T, values ...E) E { return rapid.SampledFrom(values).Draw(t, "choice") }

func drawQualifier(t *rapid.T) Qualifier {
	text, d := anyText.Draw(t, "text"), time.Duration(rapid.Int64().Draw(t, "duration"))
	q := oneOf(t, TransactionTimeLimit(d), MinimumInferiorTimeout(d), InferiorTimeout(d, DecisionCancel), InferiorName(text),
		BusinessKey(text), NewQualifier("urn:air", "seat", text), NewQualifier("", "seat", text),
		qualifier(t, `<btp:fare xmlns:btp="urn:air" btp:class="y">9<tax xmlns="urn:tax"/> </btp:fare>`))
	return oneOf(t, q, q.Required(), q.Propagated())
}

// drawMessage fills each field that the kind has.
func drawMessage(t *rapid.T, kind Kind) Message {
	m := Message{Kind: kind}
	for _, f := range messageLayouts[kind] {
		if f.required || oneOf(t, true, false) {
			drawField(t, f.name(), &m)
		}
	}
	return m
}

func drawField(t *rapid.T, name string, m *Message) {
	texts := map[string]*string{
		"transaction-identifier": &m.TransactionID, "superior-identifier": &m.SuperiorID, "inferior-identifier": &m.InferiorID,
		"target-identifier": &m.TargetID, "responders-identifier": &m.ResponderID, "fault-text": &m.FaultText,
		"target-additional-information": &m.TargetInfo,
	}
	flags := map[string]*bool{
		"report-hazard": &m.ReportHazard, "response-requested": &m.ResponseRequested,
		"default-is-cancel": &m.DefaultIsCancel, "confirm-received": &m.ConfirmReceived,
	}
	addresses := map[string]*[]Address{
		"decider-address": &m.DeciderAddresses, "superior-address": &m.SuperiorAddresses,
		"inferior-address": &m.InferiorAddresses, "old-address": &m.OldAddresses, "new-address": &m.NewAddresses,
	}
	switch {
	case texts[name] != nil:
		*texts[name] = anyID.Draw(t, name)
	case flags[name] != nil:
		*flags[name] = true
	case addresses[name] != nil:
		*addresses[name] = anyAddresses.Draw(t, name)
	default:
		drawOtherField(t, name, m)
	}
}

func drawOtherField(t *rapid.T, name string, m *Message) {
	switch name {
	case "transaction-type", "superior-type":
		m.Type = anyType.Draw(t, name)
	case "completion-status":
		m.Completion = oneOf(t, Completed, Incomplete, Related, Repudiated)
	case "level":
		m.Level = oneOf(t, HazardMixed, HazardPossible)
	case "status", "status-value":
		m.State = oneOf(t, StateActive, StateUnknown, StateInaccessible)
	case "fault-type":
		m.FaultType = oneOf(t, FaultGeneral, FaultRedirect, FaultWrongState)
	case "fault-data":
		m.FaultData, m.NewAddresses = anyText.Draw(t, name), listOf(anyAddress, 0).Draw(t, name)
	case "qualifiers":
		m.Qualifiers = anyQualifiers.Draw(t, name)
	case "reply-address":
		m.ReplyAddress = new(anyAddress.Draw(t, name))
	case "sender-address":
		m.SenderAddress = new(anyAddress.Draw(t, name))
	case plainList, qualifiedList:
		for _, id := range listOf(anyID, 1).Draw(t, name) {
			m.Inferiors = append(m.Inferiors, Item{id, anyQualifiers.Draw(t, name)})
		}
	case "status-list":
		for _, id := range listOf(anyID, 0).Draw(t, name) {
			m.Statuses = append(m.Statuses, StatusItem{id, oneOf(t, StatePrepared, StateInvalid), anyQualifiers.Draw(t, name)})
		}
	default:
		t.Fatalf("no generator for <%s>", name)
	}
}

func anyRelationship(statePattern string) *rapid.Generator[Relationship] {
	return rapid.Custom(func(t *rapid.T) Relationship {
		return Relationship{
			State: rapid.StringMatching(statePattern).Draw(t, "state"), ID: anyID.Draw(t, "id"),
			Addresses: anyAddresses.Draw(t, "addresses"), Qualifiers: anyQualifiers.Draw(t, "qualifiers"),
		}
	})
}

var anyNodeState = rapid.Custom(func(t *rapid.T) NodeState {
	superior := anyRelationship("[a-z][0-9]").Draw(t, "superior")
	superior.Type = anyType.Draw(t, "superior's type")
	return NodeState{
		Time: oneOf(t, time.Time{}, time.Unix(0, rapid.Int64().Draw(t, "time")).UTC()),
		Role: oneOf(t, "", Composer, Coordinator, SubComposer, SubCoordinator, Participant),
		Type: anyType.Draw(t, "type"), ID: anyID.Draw(t, "id"), Addresses: anyAddresses.Draw(t, "addresses"),
		Superior:  oneOf(t, nil, &superior),
		Inferiors: listOf(anyRelationship("[A-Z][0-9]"), 0).Draw(t, "inferiors"),
		Snapshot:  oneOf(t, false, true),
		Detail:    rapid.String().Draw(t, "detail"),
		Other: listOf(rapid.SampledFrom([]string{
			`<x:shift xmlns:x="urn:ops"> <x:night/></x:shift>`, "<plain/>",
			`<other-information xmlns="` + NodeStateNamespace + `">a note</other-information>`,
		}), 0).Draw(t, "other"),
	}
})
