package btpxml

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"
)

const nodeStateName = "node-information"

// MarshalNodeState returns an indented node-state document, with its time in UTC. Snapshot, Detail and
// Other go in other-information.
func MarshalNodeState(state NodeState) ([]byte, error) {
	root := etree.NewElement("btpst:" + nodeStateName)
	root.CreateAttr("xmlns:btpst", NodeStateNamespace)
	root.CreateAttr("xmlns:btp", CoreNamespace)
	if err := nodeStateLayout.write(root, &state); err != nil {
		return nil, fmt.Errorf("node state: %w", err)
	}
	root.IndentWithSettings(&etree.IndentSettings{Spaces: indentSpaces})
	return document(root), nil
}

// UnmarshalNodeState reads a node-state document. It checks the form, and not whether the states can
// all be true. Every error is an *Error, and matches ErrNotBTP if the document is of another kind.
func UnmarshalNodeState(data []byte) (NodeState, error) {
	root, err := parseDocument(data, "")
	switch {
	case err != nil:
		return NodeState{}, err
	case root == nil:
		return NodeState{}, refusal(1, "the document is empty")
	case !root.is(NodeStateNamespace, nodeStateName):
		return NodeState{}, root.notBTP("%s is not a node state, which is <%s> in namespace %q",
			root.describe(), nodeStateName, NodeStateNamespace)
	}
	wrapForeign(root)
	var state NodeState
	if err := nodeStateLayout.read(new(reader), root, &state); err != nil {
		return NodeState{}, err
	}
	return state, nil
}

var nodeStateLayout = layout[NodeState]{
	{tag: "btpst:date-time", read: readTime, write: writeTime},
	enumField("btpst:role", func(s *NodeState) *Role { return &s.Role },
		Composer, Coordinator, SubComposer, SubCoordinator, Participant).optional(),
	nestedField("btpst:own-information", layout[NodeState]{
		enumField("btpst:trx-type", func(s *NodeState) *TransactionType { return &s.Type }, Atom, Cohesion),
		uriIdentifierField("btpst:own-identifier", func(s *NodeState) *string { return &s.ID }),
		addressesField("btpst:own-address", func(s *NodeState) *[]Address { return &s.Addresses }),
	}),
	{tag: "btpst:information-as-inferior", read: readSuperior, write: writeSuperior},
	listField("btpst:information-as-superior", func(s *NodeState) *[]Relationship { return &s.Inferiors },
		relationshipLayout("inferiors", stateNameField("btpst:S_state", 'A', strings.ToUpper))).optional(),
	{tag: "btpst:" + otherName, repeats: true, read: readOther, write: writeOther},
}

var superiorLayout = slices.Concat(
	layout[Relationship]{enumField("btpst:trx-type", func(r *Relationship) *TransactionType { return &r.Type }, Atom, Cohesion)},
	relationshipLayout("superiors", stateNameField("btpst:I_state", 'a', strings.ToLower)))

func relationshipLayout(peers string, state field[Relationship]) layout[Relationship] {
	return layout[Relationship]{
		state,
		uriIdentifierField("btpst:"+peers+"-identifier", func(r *Relationship) *string { return &r.ID }),
		addressesField("btpst:"+peers+"-address", func(r *Relationship) *[]Address { return &r.Addresses }),
		qualifiersField(maxRecordedQualifierBytes, func(r *Relationship) *Qualifiers { return &r.Qualifiers }),
	}
}

func readSuperior(r *reader, n *node, s *NodeState) error {
	s.Superior = new(Relationship)
	return superiorLayout.read(r, n, s.Superior)
}

func writeSuperior(parent *etree.Element, s *NodeState) error {
	if s.Superior == nil {
		return nil
	}
	return superiorLayout.write(parent.CreateElement("btpst:information-as-inferior"), s.Superior)
}

// stateNameField is a letter, of the alphabet that begins with first, and a digit. The element says
// whose state it is, so either letter case is read.
func stateNameField(tag string, first byte, toCase func(string) string) field[Relationship] {
	valid := func(s string) bool { return len(s) == 2 && s[0]-first <= 'z'-'a' && s[1]-'0' <= 9 }
	return field[Relationship]{
		tag: tag, required: true,
		read: func(_ *reader, n *node, r *Relationship) error {
			value, err := n.value()
			if r.State = toCase(value); err == nil && (len(value) != 2 || !valid(r.State)) {
				return n.fault(FaultGeneral, "<%s> is %q; it must be a letter and a digit, such as %c1", n.name, clip(value), first)
			}
			return err
		},
		write: func(parent *etree.Element, r *Relationship) error {
			if !valid(r.State) {
				return fmt.Errorf("%q is not a letter and a digit, such as %c1", clip(r.State), first)
			}
			return addExact(parent, tag, r.State)
		},
	}
}

var endOfDay = regexp.MustCompile(`T24:00:00(?:\.0+)?($|[Z+-])`)

// readTime takes a time with no zone as UTC.
func readTime(_ *reader, n *node, s *NodeState) error {
	value, err := n.value()
	if err != nil {
		return err
	}
	// XML Schema lets the end of a day be written as 24:00:00.
	spelt := endOfDay.ReplaceAllString(strings.ToUpper(value), "T00:00:00$1")
	days := 0
	if spelt != strings.ToUpper(value) {
		days = 1
	}
	for _, format := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(format, spelt); err == nil && fourDigitYear(t.AddDate(0, 0, days)) {
			s.Time = t.AddDate(0, 0, days).UTC()
			return nil
		}
	}
	return n.fault(FaultGeneral, "<%s> is %q; it must be like 2002-05-31T13:20:00-05:00", n.name, clip(value))
}

func writeTime(parent *etree.Element, s *NodeState) error {
	if s.Time.IsZero() {
		return nil
	}
	if !fourDigitYear(s.Time) {
		return fmt.Errorf("the year %d is out of range", s.Time.Year())
	}
	return addExact(parent, "btpst:date-time", s.Time.UTC().Format(time.RFC3339Nano))
}

func fourDigitYear(t time.Time) bool {
	year := t.UTC().Year()
	return year >= 1 && year <= 9999
}
