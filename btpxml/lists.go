package btpxml

import (
	"errors"
	"slices"

	"github.com/beevik/etree"
)

// The two ways to list Inferiors. Either is read wherever one is allowed.
const (
	plainList     = "inferiors-list"
	qualifiedList = "qualified-inferiors-list"
)

var itemID = identifierField("btp:inferior-identifier", func(item *Item) *string { return &item.ID })

var listLayouts = map[string]layout[Message]{
	plainList: {{
		tag: itemID.tag, required: true, repeats: true,
		read: func(r *reader, n *node, m *Message) error {
			m.Inferiors = append(m.Inferiors, Item{})
			return itemID.read(r, n, &m.Inferiors[len(m.Inferiors)-1])
		},
		write: func(parent *etree.Element, m *Message) error {
			for i := range m.Inferiors {
				if trim(m.Inferiors[i].ID) == "" {
					return errors.New("one is empty")
				}
				if err := itemID.write(parent, &m.Inferiors[i]); err != nil {
					return err
				}
			}
			return nil
		},
	}},
	qualifiedList: {listField("btp:inferior-item", func(m *Message) *[]Item { return &m.Inferiors }, layout[Item]{
		itemID,
		qualifiersField(MaxQualifierBytes, func(item *Item) *Qualifiers { return &item.Qualifiers }),
	})},
}

// inferiorsField writes the usual list of a message, unless that would lose qualifiers.
func inferiorsField(usual string) field[Message] {
	other := plainList
	if usual == plainList {
		other = qualifiedList
	}
	return field[Message]{
		tag: "btp:" + usual, alias: other, required: true,
		read: func(r *reader, n *node, m *Message) error { return listLayouts[n.name].read(r, n, m) },
		write: func(parent *etree.Element, m *Message) error {
			if m.Inferiors == nil {
				return nil
			}
			if len(m.Inferiors) == 0 {
				return errors.New("the list is empty; only a nil list means all Inferiors")
			}
			name := usual
			if slices.ContainsFunc(m.Inferiors, func(item Item) bool { return len(item.Qualifiers) > 0 }) {
				name = qualifiedList
			}
			return listLayouts[name].write(parent.CreateElement("btp:"+name), m)
		},
	}
}

var statusList = nestedField("btp:status-list", layout[Message]{
	listField("btp:status-item", func(m *Message) *[]StatusItem { return &m.Statuses }, layout[StatusItem]{
		identifierField("btp:inferior-identifier", func(s *StatusItem) *string { return &s.ID }),
		enumField("btp:status", func(s *StatusItem) *State { return &s.State },
			StateActive, StateResigned, StatePreparing, StatePrepared, StateAutonomouslyConfirmed,
			StateAutonomouslyCancelled, StateConfirming, StateConfirmed, StateCancelling, StateCancelled,
			StateCancelContradiction, StateConfirmContradiction, StateHazard, StateInvalid),
		qualifiersField(maxRecordedQualifierBytes, func(s *StatusItem) *Qualifiers { return &s.Qualifiers }),
	}).optional(),
})
