// Package meeting finds a time that suits several calendars. Each round is a top-level transaction. It
// asks one more calendar to hold the slots that are left, takes over the holds of the round before, and
// releases those that no longer suit. Nobody can take a slot that is still in the running, even between
// two rounds, so the one that remains is certain.
package meeting

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/samples/stage"
)

// roundTimeLimit cancels a round whose organiser has stopped.
const roundTimeLimit = 5 * time.Minute

// Run books the first of the slots that is free in every calendar. If it fails, the slots that its
// finished rounds held stay held for an hour.
func Run(ctx context.Context, s *stage.Stage, calendars []Calendar, slots []string) (stage.Outcome, error) {
	m := &meeting{btp: s.BTP, secret: rand.Text(), slots: slots}
	for _, calendar := range calendars {
		if len(m.slots) == 0 {
			break
		}
		url, err := calendar.open(ctx, s)
		if err != nil {
			return stage.Outcome{}, err
		}
		s.Say("Round %d is a transaction of its own. It asks %s to hold %s.", m.rounds+1, calendar.Name, strings.Join(m.slots, ", "))
		if err := m.narrow(ctx, calendar.Name, url); err != nil {
			return stage.Outcome{}, err
		}
	}
	if len(m.slots) == 0 {
		s.Say("No slot is left.")
		return stage.Outcome{Summary: "No time suits everyone."}, nil
	}
	first := m.slots[0]
	s.Say("Everyone holds %s. The organiser confirms %s in a last round.", strings.Join(m.slots, " and "), first)
	var booked []stage.Entry
	for _, h := range m.holds {
		if h.entry.Item == first {
			booked = append(booked, h.entry)
		}
	}
	return stage.Bought(booked, "The meeting is on %s.", first), m.settle(ctx, first)
}

// meeting is what the organiser carries from round to round. Only a round that confirms changes its
// slots and holds, so one that cancels can be run again.
type meeting struct {
	btp    *client.Client
	secret string
	rounds int
	// slots are those still in the running.
	slots []string
	holds []heldSlot
}

// heldSlot is one slot in one calendar.
type heldSlot struct {
	url   string
	entry stage.Entry
}

// narrow is the round of one more calendar. A slot that it refuses is released in all the others.
func (m *meeting) narrow(ctx context.Context, name, url string) error {
	var left []string
	var added []heldSlot
	err := m.round(ctx, func(ctx context.Context) (inferiors []string, err error) {
		for _, slot := range m.slots {
			id, err := stage.Call(ctx, url, request{Meeting: m.secret, Slot: slot, Action: hold})
			if errors.Is(err, stage.ErrRefused) {
				continue
			} else if err != nil {
				return nil, err
			}
			inferiors = append(inferiors, id)
			left = append(left, slot)
			added = append(added, heldSlot{url, stage.Entry{ID: id, Firm: name, Item: slot}})
		}
		passed, err := m.passHolds(ctx, keep, left)
		return append(inferiors, passed...), err
	})
	if err != nil {
		return err
	}
	kept := slices.DeleteFunc(m.holds, func(h heldSlot) bool { return !slices.Contains(left, h.entry.Item) })
	m.holds = slices.Concat(kept, added)
	m.slots = left
	return nil
}

// settle is the last round. It books one slot in every calendar, and releases the others.
func (m *meeting) settle(ctx context.Context, slot string) error {
	return m.round(ctx, func(ctx context.Context) ([]string, error) { return m.passHolds(ctx, book, []string{slot}) })
}

// passHolds brings every hold into ctx's round: those of the chosen slots for an action, and the rest to be released.
func (m *meeting) passHolds(ctx context.Context, chosenAction action, chosen []string) (inferiors []string, err error) {
	for _, h := range m.holds {
		r := request{Meeting: m.secret, Slot: h.entry.Item, Action: release}
		if slices.Contains(chosen, r.Slot) {
			r.Action = chosenAction
		}
		id, err := stage.Call(ctx, h.url, r)
		if errors.Is(err, stage.ErrRefused) && r.Action == release {
			continue // The hold has lapsed already.
		} else if err != nil {
			return nil, fmt.Errorf("passing on %s at %s: %w", r.Slot, h.entry.Firm, err)
		}
		inferiors = append(inferiors, id)
	}
	return inferiors, nil
}

// round runs work in a new cohesion, and confirms the Inferiors that it returns. It is not an atom, since
// a calendar may refuse a slot without ending the round.
func (m *meeting) round(ctx context.Context, work func(context.Context) (inferiors []string, err error)) error {
	m.rounds++
	tx, err := m.btp.Begin(ctx, btpxml.Cohesion, client.BeginOptions{Name: fmt.Sprintf("Round %d", m.rounds), TimeLimit: roundTimeLimit})
	if err != nil {
		return err
	}
	inferiors, err := work(tx.Bind(ctx))
	if err != nil || len(inferiors) == 0 {
		return errors.Join(err, tx.Cancel(ctx))
	}
	return tx.Confirm(ctx, btp.Only(inferiors...))
}
