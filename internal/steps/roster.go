package steps

import (
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// Roster is what a new list of Inferiors has to fit: the kind of node, and the Inferiors that it has already.
type Roster struct {
	Type btpxml.TransactionType
	// Inner says that the node has a Superior.
	Inner bool
	// ConfirmsAll says that all Inferiors will be in the confirm-set, though the node is a cohesion.
	ConfirmsAll bool
	Entries     []Entry
}

// Entry is one Inferior of a Roster.
type Entry struct {
	Name  string
	Shape Shape
	// Participant says that the Inferior speaks BTP itself, and so has no steps.
	Participant bool
}

// ambiguous stands for the position of a name that several Inferiors have.
const ambiguous = -1

// Admit checks the shapes and the order of Inferiors that have passed Check. Its error is a *strictjson.Error of
// the field "inferiors". For each Inferior it returns the positions of those in its After, counted through the
// Roster's entries and then through the list.
func (r Roster) Admit(added []Inferior) ([][]int, error) {
	all := slices.Clip(r.Entries)
	for at, i := range added {
		if err := r.checkFinal(i, all); err != nil {
			return nil, inItem(at, err)
		}
		all = append(all, Entry{Name: i.Name, Shape: i.Shape()})
	}
	after := make([][]int, len(added))
	var positions map[string]int
	for at, i := range added {
		for place, name := range i.After {
			if positions == nil {
				positions = positionsByName(all)
			}
			position, err := findEarlier(name, positions, all)
			if err != nil {
				return nil, inItem(at, strictjson.In("after", strictjson.At(place, err)))
			}
			after[at] = append(after[at], position)
		}
		slices.Sort(after[at])
		after[at] = slices.Compact(after[at])
	}
	if at, found := findCircle(after, len(r.Entries)); found {
		return nil, inItem(at, strictjson.In("after", fmt.Errorf("leads in a circle back to %q", added[at].Name)))
	}
	return after, nil
}

func inItem(at int, err error) error { return strictjson.In("inferiors", strictjson.At(at, err)) }

func (r Roster) checkFinal(i Inferior, before []Entry) error {
	switch {
	case i.Shape() != Final:
		return nil
	case i.HoldFor != 0:
		return strictjson.In("holdFor", errors.New(`cannot be given for "final", which holds nothing`))
	case r.Inner:
		return errors.New(`is a "final", which an inner node cannot have: its Superior decides`)
	case r.Type != btpxml.Atom && !r.ConfirmsAll:
		return nil
	case slices.ContainsFunc(before, func(e Entry) bool { return e.Shape == Final }):
		return errors.New(`is a second "final", and only one can be confirmed`)
	default:
		return nil
	}
}

func positionsByName(entries []Entry) map[string]int {
	positions := make(map[string]int, len(entries))
	for at, entry := range entries {
		if _, taken := positions[entry.Name]; taken {
			positions[entry.Name] = ambiguous
		} else {
			positions[entry.Name] = at
		}
	}
	return positions
}

func findEarlier(name string, positions map[string]int, entries []Entry) (int, error) {
	switch at, known := positions[name]; {
	case !known:
		return 0, fmt.Errorf("no step is named %q, in this list or enlisted before it", name)
	case at == ambiguous:
		return 0, fmt.Errorf("the name %q is ambiguous: more than one Inferior has it", name)
	case entries[at].Participant:
		return 0, fmt.Errorf("%q is a BTP participant, and only steps can be put in order", name)
	case entries[at].Shape == Final:
		return 0, fmt.Errorf(`%q is a "final", and nothing can come after it`, name)
	default:
		return at, nil
	}
}

// findCircle returns an item of a new list that comes after itself. Positions below first are those of
// Inferiors that were enlisted before the list, which cannot name any of it.
func findCircle(after [][]int, first int) (int, bool) {
	onPath := make([]bool, len(after))
	cleared := make([]bool, len(after))
	var visit func(at int) (int, bool)
	visit = func(at int) (int, bool) {
		if at < 0 || cleared[at] {
			return 0, false
		}
		if onPath[at] {
			return at, true
		}
		onPath[at] = true
		for _, position := range after[at] {
			if circle, found := visit(position - first); found {
				return circle, true
			}
		}
		cleared[at] = true
		return 0, false
	}
	for at := range after {
		if circle, found := visit(at); found {
			return circle, true
		}
	}
	return 0, false
}
