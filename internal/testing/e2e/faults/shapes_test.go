package faults

import (
	"fmt"
	"net/http"
	"slices"
)

// shape is which steps an item has.
type shape int

const (
	hold shape = iota
	booking
	final
)

func (s shape) String() string { return [...]string{"hold", "do and undo", "final"}[s] }

// varyShapes gives a deal's steps other shapes, a service of the catalogue, and an order.
func varyShapes(d *deal, r dice) {
	var earlier []*item
	for at, i := range d.items {
		if i.via != viaHTTPSteps && i.via != viaActivitySteps {
			continue
		}
		switch {
		case at == len(d.items)-1 && r.oneIn(3):
			i.shape = final
		case r.oneIn(4):
			i.shape = booking
		case r.oneIn(3):
			i.via = viaCatalogue
		}
		if len(earlier) > 0 && r.oneIn(2) {
			i.after = pick(r, earlier...).Key
		}
		earlier = append(earlier, i)
	}
}

// replaceSteps has an item take part in a way that has no shape, and that nothing can wait for.
func (d *deal) replaceSteps(replaced *item, with via) {
	replaced.via, replaced.shape = with, hold
	for _, i := range d.items {
		if i.after == replaced.Key {
			i.after = ""
		}
	}
}

// describeSteps returns an item as an Inferior of the public JSON input.
func (s *site) describeSteps(i *item) object {
	inferior := object{"name": i.Key, "data": i.order}
	if i.after != "" {
		inferior["after"] = []string{i.after}
	}
	holds, bookings := s.hotel.url()+"/holds", s.hotel.url()+"/bookings"
	switch i.via {
	case viaCatalogue:
		inferior["service"] = "intents"
	case viaActivitySteps:
		inferior["activities"] = map[shape]object{
			hold:    {"prepare": "PrepareStep", "confirm": "ConfirmStep", "cancel": "CancelStep"},
			booking: {"do": "BookStep", "undo": "RefundStep"},
			final:   {"final": "BookStep"},
		}[i.shape]
	default:
		inferior["http"] = map[shape]object{
			hold: {
				"prepare": object{"url": holds}, "confirm": object{"url": holds + "/{id}/confirm"},
				"cancel": object{"url": holds + "/{id}", "method": http.MethodDelete},
			},
			booking: {"do": object{"url": bookings}, "undo": object{"url": bookings + "/{id}", "method": http.MethodDelete}},
			final:   {"final": object{"url": bookings}},
		}[i.shape]
	}
	return inferior
}

// checkOrder finds a step that ran before one that it was to wait for. It looks only at work that was confirmed in
// the end, since nothing waits for work that has been told to cancel.
func checkOrder(d *deal, b books) error {
	if d.fault == resetWorkflow || d.fault == resetNode {
		return nil // The books may hold the steps of two runs.
	}
	for _, i := range d.items {
		waiter := b[i.Key]
		awaited := slices.DeleteFunc(slices.Clone(d.items), func(other *item) bool {
			return other == i || other.Key != i.after && i.shape != final
		})
		for _, other := range awaited {
			switch first := b[other.Key]; {
			case first.confirms == 0 || waiter.prepares == 0:
			case waiter.preparedAt < first.preparedAt:
				return fmt.Errorf("%s was prepared before %s", i.Key, other.Key)
			case i.shape == hold && waiter.confirms > 0 && waiter.endedAt < first.endedAt:
				return fmt.Errorf("%s was confirmed before %s", i.Key, other.Key)
			}
		}
	}
	return nil
}
