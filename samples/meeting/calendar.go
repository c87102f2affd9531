package meeting

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/participant"
	"github.com/temporal-btp/btp/samples/stage"
)

// Calendar is one team's diary.
type Calendar struct {
	Name string
	Busy []string
}

// Calendars returns those of the demo.
func Calendars() []Calendar {
	return []Calendar{{"Design", []string{"Tue 14:00"}}, {"Legal", []string{"Mon 10:00"}}, {"Sales", []string{"Wed 09:00"}}}
}

// Slots returns the times that the demo proposes, best first.
func Slots() []string {
	return []string{"Mon 10:00", "Tue 14:00", "Wed 09:00", "Thu 11:00", "Fri 15:00"}
}

// action is what a round does to a slot, if the round confirms.
type action string

const (
	hold    action = "hold" // needs a free slot; the others need one that the meeting holds
	keep    action = "keep"
	release action = "release"
	book    action = "book"
)

// request is one Inferior's work.
type request struct {
	// Meeting is a secret of the organiser's. It is what lets one round take over from another.
	Meeting string
	Slot    string
	Action  action
}

// holdTime is how long a hold outlasts its round, so that an organiser who has gone blocks nobody for ever.
const holdTime = time.Hour

// A hold belongs to the meeting and not to a transaction, so it is still there between two rounds.
// entry is its line in the books. While in_round is set, an undecided round has promised the slot, and
// the hold cannot expire.
const holdsTable = `CREATE TABLE holds (slot TEXT PRIMARY KEY, meeting TEXT, entry TEXT, in_round BOOLEAN, expires INTEGER)`

// open starts the calendar's service. Each slot that it is asked about is one Inferior.
func (c Calendar) open(ctx context.Context, s *stage.Stage) (url string, err error) {
	service, err := stage.Open(ctx, s, participant.Config[request]{Name: c.Name, Prepare: c.prepare, Confirm: confirm, Cancel: cancel})
	if err != nil {
		return "", err
	}
	service.Handle(func(ctx context.Context, r request, _ ...participant.Option) (participant.Work[request], error) {
		label := btpxml.NewQualifier(stage.Namespace, "item", string(r.Action)+" "+r.Slot)
		return service.Join(ctx, r, participant.Label(label))
	})
	_, err = s.Database(c.Name).ExecContext(ctx, holdsTable)
	return service.URL, err
}

func (c Calendar) prepare(ctx context.Context, tx *sql.Tx, w *participant.Work[request]) (participant.Offer, error) {
	switch w.Data.Action {
	case hold:
		return participant.Offer{}, c.takeFreeSlot(ctx, tx, w)
	case keep, release, book:
		return participant.Offer{}, takeOverHold(ctx, tx, w.Data)
	default:
		return participant.Offer{}, errors.New("unknown action")
	}
}

func (c Calendar) takeFreeSlot(ctx context.Context, tx *sql.Tx, w *participant.Work[request]) error {
	slot := w.Data.Slot
	if slices.Contains(c.Busy, slot) {
		return errors.New("busy")
	}
	const isExpired = `SELECT EXISTS (SELECT 1 FROM holds WHERE slot = $1 AND NOT in_round AND expires < $2)`
	var expired bool
	if err := tx.QueryRowContext(ctx, isExpired, slot, time.Now().Unix()).Scan(&expired); err != nil {
		return err
	}
	if expired {
		if err := endHold(ctx, tx, slot, stage.Lapsed); err != nil {
			return err
		}
	}
	if err := stage.Reserve(ctx, tx, stage.Entry{ID: w.ID, Item: slot, State: stage.Held}, 1); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO holds VALUES ($1, $2, $3, TRUE, 0)`, slot, w.Data.Meeting, w.ID)
	return err
}

// takeOverHold passes a hold from the last round to this one. It is one UPDATE, so the slot is never free.
func takeOverHold(ctx context.Context, tx *sql.Tx, r request) error {
	const takeOver = `UPDATE holds SET in_round = TRUE WHERE slot = $1 AND meeting = $2 AND NOT in_round RETURNING slot`
	err := tx.QueryRowContext(ctx, takeOver, r.Slot, r.Meeting).Scan(new(string))
	if errors.Is(err, sql.ErrNoRows) {
		return errors.New("the meeting does not hold this slot, or another of its rounds is undecided")
	}
	return err
}

func confirm(ctx context.Context, tx *sql.Tx, w *participant.Work[request]) error {
	switch w.Data.Action {
	case book:
		return endHold(ctx, tx, w.Data.Slot, stage.Confirmed)
	case release:
		return endHold(ctx, tx, w.Data.Slot, stage.Cancelled)
	default:
		return holdForNextRound(ctx, tx, w.Data.Slot)
	}
}

// cancel undoes this round only. What earlier rounds held stays held.
func cancel(ctx context.Context, tx *sql.Tx, w *participant.Work[request]) error {
	if w.Data.Action == hold {
		return endHold(ctx, tx, w.Data.Slot, stage.Cancelled)
	}
	return holdForNextRound(ctx, tx, w.Data.Slot)
}

func holdForNextRound(ctx context.Context, tx *sql.Tx, slot string) error {
	_, err := tx.ExecContext(ctx, `UPDATE holds SET in_round = FALSE, expires = $1 WHERE slot = $2`, time.Now().Add(holdTime).Unix(), slot)
	return err
}

func endHold(ctx context.Context, tx *sql.Tx, slot string, state stage.State) error {
	var entry string
	if err := tx.QueryRowContext(ctx, `DELETE FROM holds WHERE slot = $1 RETURNING entry`, slot).Scan(&entry); err != nil {
		return err
	}
	return stage.Mark(ctx, tx, entry, state, "")
}
