package steps

import (
	"cmp"
	"fmt"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// Shape says which steps an Inferior has.
type Shape string

const (
	// Hold has prepare, confirm and cancel. Only prepare may be left out.
	Hold Shape = ""
	// Booking has do, which runs as its Prepare, and undo, which runs as its Cancel. Confirming it sends nothing.
	Booking Shape = "do-undo"
	// Final has one step, which runs as its Prepare once all others are prepared. Its answer is the decision.
	Final Shape = "final"
)

// String returns the shape as a status shows it.
func (s Shape) String() string { return cmp.Or(string(s), "hold") }

// Name returns the word that users write for a step of this shape, or "" if the shape has no such step.
func (s Shape) Name(step Step) string {
	switch {
	case s == Hold:
		return string(step)
	case s == Booking && step == Prepare:
		return "do"
	case s == Booking && step == Cancel:
		return "undo"
	case s == Final && step == Prepare:
		return "final"
	default:
		return ""
	}
}

// Shape returns the Inferior's shape. A service counts as a Hold until it has its Info.
func (i Inferior) Shape() Shape {
	switch {
	case i.Activities != nil:
		return i.Activities.Shape()
	case i.HTTP != nil:
		return i.HTTP.Shape()
	case i.Info != nil:
		return i.Info.Shape
	default:
		return Hold
	}
}

// HasPrepare is false if the application has made the hold itself.
func (i Inferior) HasPrepare() bool {
	switch {
	case i.Activities != nil:
		return i.Activities.Of(Prepare) != ""
	case i.HTTP != nil:
		return i.HTTP.Of(Prepare) != nil
	default:
		return i.Info == nil || i.Info.HasPrepare || i.Info.Shape != Hold
	}
}

// Shape returns the shape that the activities make.
func (a *Activities) Shape() Shape { return a.slots().shape() }

// Of returns the activity of a step, or "".
func (a *Activities) Of(step Step) string { return a.slots().of(step) }

func (a *Activities) slots() slots[string] {
	return slots[string]{a.Prepare, a.Confirm, a.Cancel, a.Do, a.Undo, a.Final}
}

// Shape returns the shape that the requests make.
func (h *HTTP) Shape() Shape { return h.slots().shape() }

// Of returns the request of a step, or nil.
func (h *HTTP) Of(step Step) *Request { return h.slots().of(step) }

func (h *HTTP) slots() slots[*Request] {
	return slots[*Request]{h.Prepare, h.Confirm, h.Cancel, h.Do, h.Undo, h.Final}
}

// slots holds what a description gives under each of the six words. A zero value was not given.
type slots[T comparable] struct{ prepare, confirm, cancel, do, undo, final T }

func (s slots[T]) shape() Shape {
	var none T
	switch {
	case s.final != none:
		return Final
	case s.do != none || s.undo != none:
		return Booking
	default:
		return Hold
	}
}

func (s slots[T]) of(step Step) T {
	switch step {
	case Prepare:
		return cmp.Or(s.prepare, s.do, s.final)
	case Confirm:
		return s.confirm
	default:
		return cmp.Or(s.cancel, s.undo)
	}
}

// check refuses any mix of steps that is not exactly one shape, and then checks each step that is given.
func (s slots[T]) check(checkStep func(Step, T) error) error {
	var none T
	shape := s.shape()
	others := []struct {
		name  string
		shape Shape
		value T
	}{
		{"prepare", Hold, s.prepare}, {"confirm", Hold, s.confirm}, {"cancel", Hold, s.cancel},
		{"do", Booking, s.do}, {"undo", Booking, s.undo},
	}
	for _, other := range others {
		if other.value != none && other.shape != shape {
			return strictjson.In(other.name, fmt.Errorf(
				`cannot be given beside %q: give "prepare", "confirm" and "cancel", or "do" and "undo", or "final" alone`,
				s.wordThatSetShape()))
		}
	}
	for _, step := range []Step{Prepare, Confirm, Cancel} {
		var err error
		if value := s.of(step); value != none {
			err = checkStep(step, value)
		} else if shape.Name(step) != "" && (shape != Hold || step != Prepare) {
			err = errMissing
		}
		if err != nil {
			return strictjson.In(shape.Name(step), err)
		}
	}
	return nil
}

func (s slots[T]) wordThatSetShape() string {
	var none T
	switch {
	case s.final != none:
		return "final"
	case s.do != none:
		return "do"
	default:
		return "undo"
	}
}
