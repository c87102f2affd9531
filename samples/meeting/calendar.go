package meeting

import (
	"context"
	"database/sql"
	"errors"
	"slices"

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

// open starts the calendar's service. Each slot that it is asked for is one Inferior.
func (c Calendar) open(ctx context.Context, s *stage.Stage) (url string, err error) {
	service, err := stage.Open(ctx, s, participant.Config[string]{
		Name: c.Name,
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) (participant.Offer, error) {
			if slices.Contains(c.Busy, w.Data) {
				return participant.Offer{}, errors.New("busy")
			}
			return participant.Offer{}, stage.Reserve(ctx, tx, stage.Entry{ID: w.ID, Item: w.Data, State: stage.Held}, 1)
		},
		Confirm: stage.MarkAs[string](stage.Confirmed),
		Cancel:  stage.MarkAs[string](stage.Cancelled),
	})
	if err != nil {
		return "", err
	}
	service.Handle(func(ctx context.Context, slot string, _ ...participant.Option) (participant.Work[string], error) {
		return service.Join(ctx, slot, participant.Label(btpxml.NewQualifier(stage.Namespace, "item", slot)))
	})
	return service.URL, nil
}
