// Package meeting finds a time that suits several calendars. Each round asks one more calendar to hold
// the slots that are left, and releases those that it cannot. Nobody can take a slot that is still in
// the running, so the one that remains is certain.
package meeting

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/samples/stage"
)

// Run books the first of the slots that is free in every calendar.
func Run(ctx context.Context, s *stage.Stage, calendars []Calendar, slots []string) (stage.Outcome, error) {
	s.Say("The organiser begins a cohesion.")
	tx, err := s.BTP.Begin(ctx, btpxml.Cohesion, client.BeginOptions{Name: "Meeting"})
	if err != nil {
		return stage.Outcome{}, err
	}
	m := meeting{tx: tx, slots: slots, holds: map[string][]stage.Entry{}}
	for round, calendar := range calendars {
		url, err := calendar.open(ctx, s)
		if err != nil {
			return stage.Outcome{}, err
		}
		s.Say("Round %d asks %s to hold %s.", round+1, calendar.Name, strings.Join(m.slots, ", "))
		if err := m.narrow(ctx, calendar.Name, url); err != nil {
			return stage.Outcome{}, err
		}
		if len(m.slots) == 0 {
			s.Say("No slot is left.")
			return stage.Outcome{Summary: "No time suits everyone."}, tx.Cancel(ctx)
		}
	}
	first := m.slots[0]
	s.Say("Everyone holds %s. The organiser confirms %s.", strings.Join(m.slots, " and "), first)
	return stage.Bought(m.holds[first], "The meeting is on %s.", first), tx.Confirm(ctx, stage.Select(m.holds[first]))
}

type meeting struct {
	tx *client.Transaction
	// slots are those still in the running, and holds each one's Inferiors.
	slots []string
	holds map[string][]stage.Entry
}

// narrow is one round. A slot that this calendar refuses is released in all the others.
func (m *meeting) narrow(ctx context.Context, name, url string) error {
	var left []string
	var released []stage.Entry
	for _, slot := range m.slots {
		switch id, err := stage.Call(m.tx.Bind(ctx), url, slot); {
		case errors.Is(err, stage.ErrRefused):
			released = slices.Concat(released, m.holds[slot])
		case err != nil:
			return err
		default:
			left = append(left, slot)
			m.holds[slot] = append(m.holds[slot], stage.Entry{ID: id, Firm: name, Item: slot})
		}
	}
	m.slots = left
	if len(released) == 0 {
		return nil
	}
	return m.tx.CancelInferiors(ctx, stage.Select(released))
}
