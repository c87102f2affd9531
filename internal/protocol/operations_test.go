package protocol_test

import (
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// operate carries out what an operator does.
func (s *stage) operate(verb string, args []string) bool {
	var err error
	switch verb {
	case "retry":
		s.node.Step(s.now, protocol.Retry{})
	case "abandon":
		s.node.Abandon(s.now, "it was abandoned")
	case "resolve":
		err = s.node.Resolve(s.now, s.idOf(strings.TrimPrefix(args[0], "all")), strings.Join(args[1:], " "))
	case "move":
		err = s.move(args[0])
	case "export":
		s.say("%s", summary(s.export()))
	case "import":
		err = s.arrive(s.edited(args))
	case "foreign":
		s.reset()
		err = s.arrive(s.foreign(args))
	default:
		return false
	}
	if err != nil {
		s.say("refused: %v", err)
	}
	return true
}

func (s *stage) move(to string) error {
	if s.node != nil {
		return s.node.MoveTo(s.now, at(to))
	}
	return s.leaf.MoveTo(s.now, at(to))
}

// export returns the machine's document, by way of XML.
func (s *stage) export() btpxml.NodeState {
	export := s.leaf.Export
	if s.node != nil {
		export = s.node.Export
	}
	doc, err := export(s.now)
	kit.Must(s.t, err)
	text, err := btpxml.MarshalNodeState(doc)
	kit.Must(s.t, err)
	doc, err = btpxml.UnmarshalNodeState(text)
	kit.Must(s.t, err)
	return doc
}

func summary(doc btpxml.NodeState) string {
	line := string(doc.Role) + when(doc.Snapshot, " (snapshot)")
	if doc.Superior != nil {
		line += " " + doc.Superior.State
	}
	for _, r := range doc.Inferiors {
		line += " " + r.ID + "=" + r.State
	}
	return line
}

// edited returns the machine's own document, changed by hand.
func (s *stage) edited(edits []string) btpxml.NodeState {
	doc := s.export()
	for _, edit := range edits {
		switch key, value, _ := strings.Cut(edit, "="); key {
		case "detail":
			doc.Detail = value
		case "role":
			doc.Role = btpxml.Role(value)
		default:
			for at, r := range doc.Inferiors {
				if r.ID == key {
					doc.Inferiors[at].State = value
				}
			}
		}
	}
	return doc
}

// foreign returns a document as another product would write it.
func (s *stage) foreign(args []string) btpxml.NodeState {
	doc := btpxml.NodeState{Time: s.now, ID: "urn:example:foreign", Addresses: at("abroad"), Type: btpxml.TransactionType(args[0])}
	if args[0] == "participant" {
		doc.Role, doc.Type = btpxml.Participant, btpxml.Atom
	}
	for _, arg := range args[1:] {
		arg, qualifiers, _ := strings.Cut(arg, "[")
		if id, state, below := strings.Cut(arg, "="); below {
			doc.Inferiors = append(doc.Inferiors, btpxml.Relationship{ID: id, State: state, Addresses: at(id), Qualifiers: s.readQualifiers(qualifiers)})
		} else {
			doc.Superior = &btpxml.Relationship{ID: "urn:example:superior", State: arg, Addresses: at("superior"), Type: btpxml.Atom}
		}
	}
	return doc
}

// arrive imports a document at the address "there". From then on the scenario follows the new machine.
func (s *stage) arrive(doc btpxml.NodeState) error {
	if doc.Role == btpxml.Participant && s.node == nil {
		i, err := protocol.ImportInferior(s.now, doc, at("there"))
		if err == nil {
			s.leaf = i
		}
		return err
	}
	n, err := protocol.Import(s.now, doc, "another secret", protocol.Home{Addresses: at("there")})
	if err == nil {
		s.node, s.transactionID, s.waiting = n, n.TransactionID, nil
	}
	return err
}
