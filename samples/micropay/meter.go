package micropay

import (
	"context"
	"database/sql"

	"github.com/temporal-btp/btp/participant"
	"github.com/temporal-btp/btp/samples/stage"
)

// Meter is a service that charges by use, and what the customer does with it.
type Meter struct {
	Name string
	Item string
	Fee  stage.Money
	// Skipped is how many of the Uses are not paid for.
	Uses, Skipped int
}

// Meters returns those of the demo.
func Meters() []Meter {
	return []Meter{
		{Name: "Jukebox", Item: "song", Fee: stage.Cent / 2, Uses: 600, Skipped: 40},
		{Name: "Weather", Item: "forecast", Fee: stage.Cent / 10, Uses: 400},
	}
}

func (m Meter) open(ctx context.Context, s *stage.Stage) (url string, err error) {
	service, err := stage.Open(ctx, s, participant.Config[string]{
		Name: m.Name,
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) (participant.Offer, error) {
			charge := stage.Entry{ID: w.ID, Item: w.Data, Price: m.Fee, State: stage.Held}
			return participant.Offer{Qualifiers: charge.Terms()}, stage.Write(ctx, tx, charge)
		},
		Confirm: stage.MarkAs[string](stage.Confirmed),
		Cancel:  stage.MarkAs[string](stage.Cancelled),
	})
	if err != nil {
		return "", err
	}
	service.Handle(service.Join)
	return service.URL, nil
}
