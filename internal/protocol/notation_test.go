package protocol_test

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// message reads a scenario's notation for a message, or for a related group.
func (s *stage) message(sender, text string) btpxml.Message {
	var members []btpxml.Message
	for part := range strings.SplitSeq(text, " & ") {
		words := strings.Fields(part)
		name, variant, _ := strings.Cut(words[0], "/")
		m := s.outline(sender, btpxml.Kind(strings.ReplaceAll(strings.ToLower(name), "_", "-")), variant)
		for _, word := range words[1:] {
			s.amend(&m, word)
		}
		for at := range m.Inferiors {
			m.Inferiors[at].ID = s.idOf(m.Inferiors[at].ID)
		}
		members = append(members, m)
	}
	if len(members) > 1 {
		return btpxml.Group(members...)
	}
	return members[0]
}

// outline fills in the identifiers that the sender would know.
func (s *stage) outline(sender string, kind btpxml.Kind, variant string) btpxml.Message {
	m := btpxml.Message{Kind: kind}
	superiorID, inferiorID := s.identifiers()
	switch sender {
	case "initiator":
	case "terminator":
		m.TransactionID, m.TargetID = s.transactionID, s.transactionID
	case "holder":
		m.TransactionID, m.TargetID, m.InferiorID = superiorID, superiorID, superiorID
	case "superior":
		m.InferiorID, m.TargetID = inferiorID, inferiorID
	default:
		m.SuperiorID, m.InferiorID = superiorID, sender
	}
	switch kind {
	case btpxml.Begin:
		m.Type = btpxml.TransactionType(variant)
	case btpxml.Context:
		m.Type, m.SuperiorID, m.SuperiorAddresses = btpxml.Atom, "urn:example:superior", at("superior")
	case btpxml.ContextReply:
		m.Completion, m.InferiorID = btpxml.Completion(variant), ""
	case btpxml.Enrol:
		m.InferiorAddresses = at(sender)
	case btpxml.Hazard:
		m.Level = btpxml.HazardLevel(variant)
	case btpxml.Fault:
		m.FaultType = btpxml.FaultType(variant)
	case btpxml.Status:
		m.State, m.ResponderID = btpxml.State(variant), superiorID
	default:
		m.State = btpxml.State(variant)
	}
	return m
}

// identifiers returns those by which the machine is known below and above.
func (s *stage) identifiers() (superiorID, inferiorID string) {
	switch {
	case s.leaf != nil:
		return s.leaf.ID, s.leaf.ID
	case s.node == nil:
		return "urn:example:nobody", "urn:example:nobody"
	case s.node.Up != nil:
		return s.node.ID, s.node.Up.ID
	default:
		return s.node.ID, ""
	}
}

func flags(m *btpxml.Message) map[string]*bool {
	return map[string]*bool{
		"report-hazard": &m.ReportHazard, "response-requested": &m.ResponseRequested,
		"default-is-cancel": &m.DefaultIsCancel, "confirm-received": &m.ConfirmReceived,
	}
}

func (s *stage) amend(m *btpxml.Message, word string) {
	name, qualifiers, _ := strings.Cut(word, "[")
	key, value, _ := strings.Cut(name, "=")
	switch flag := flags(m)[key]; {
	case flag != nil:
		*flag = true
	case key == "":
		m.Qualifiers = s.readQualifiers(qualifiers)
	case key == "()":
		m.Inferiors = []btpxml.Item{}
	case key == "reply-to":
		m.ReplyAddress = &at(value)[0]
	case key == "at":
		m.InferiorAddresses = at(value)
	case key == "from":
		m.OldAddresses = at(value)
	case key == "to":
		m.NewAddresses = at(value)
	case key == "for":
		m.InferiorID = value
	default:
		m.Inferiors = append(m.Inferiors, btpxml.Item{ID: name, Qualifiers: s.readQualifiers(qualifiers)})
	}
}

func (s *stage) readQualifiers(text string) (qs btpxml.Qualifiers) {
	for _, item := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("[],", r) }) {
		name, value, _ := strings.Cut(item, "=")
		qs = append(qs, s.readQualifier(name, value))
	}
	return qs
}

func (s *stage) readQualifier(name, value string) btpxml.Qualifier {
	switch {
	case name == "timelimit":
		return btpxml.TransactionTimeLimit(s.duration(value))
	case name == "minimum":
		return btpxml.MinimumInferiorTimeout(s.duration(value))
	case name == "timeout":
		hold, intent, _ := strings.Cut(value, "/")
		return btpxml.InferiorTimeout(s.duration(hold), btpxml.Decision(intent))
	case name == "name":
		return btpxml.InferiorName(value)
	case name == "strict-all":
		return protocol.StrictAll()
	case name == "on-outcome":
		return protocol.OnOutcome(value)
	case name == "wait-for":
		return protocol.WaitForChosen()
	case name == "extend":
		return btpxml.NewQualifier(btpxml.ExtensionNamespace, name, value).Required()
	case name[0] == '!':
		return s.readQualifier(name[1:], value).Required()
	case name[0] == '^':
		return s.readQualifier(name[1:], value).Propagated()
	case name == "bytes":
		value = strings.Repeat("x", s.number(value))
	}
	if name == "terms" {
		return btpxml.NewQualifier(btpxml.ExtensionNamespace, name, value)
	}
	return btpxml.NewQualifier("urn:example", name, value)
}

func (s *stage) number(text string) int {
	number, err := strconv.Atoi(text)
	kit.Must(s.t, err)
	return number
}

func (s *stage) duration(text string) time.Duration {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		return time.Duration(s.number(days)) * 24 * time.Hour
	}
	d, err := time.ParseDuration(text)
	kit.Must(s.t, err)
	return d
}

var padding = regexp.MustCompile("x+…")

// describe shows a message, which also has to be one that can be written as XML.
func (s *stage) describe(m btpxml.Message) string {
	_, err := btpxml.Marshal(m)
	kit.Must(s.t, err)
	statuses := m.Statuses
	m.Statuses = nil
	var words []string
	for name, set := range flags(&m) {
		if *set {
			words = append(words, name)
		}
	}
	slices.Sort(words)
	for _, item := range statuses {
		words = append(words, item.ID+"="+string(item.State)+s.qualifiers(item.Qualifiers))
	}
	if m.Kind == btpxml.Redirect {
		words = append(words, "from="+m.OldAddresses[0].Location, "to="+m.NewAddresses[0].Location)
	}
	return padding.ReplaceAllString(strings.Join(append([]string{m.String()}, words...), " "), "…")
}

func (s *stage) qualifiers(qs btpxml.Qualifiers) string {
	return strings.TrimPrefix(btpxml.Message{Kind: btpxml.Status, Qualifiers: qs}.String(), "STATUS")
}
