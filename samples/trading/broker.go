package trading

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/temporal-btp/btp/participant"
	"github.com/temporal-btp/btp/samples/stage"
)

// Broker bids for the instruments that it has a price for.
type Broker struct {
	Name   string
	Prices Prices
	// Hold is how long a bid stands.
	Hold time.Duration
}

// Prices maps "stock" and "option" to what they cost.
type Prices map[string]stage.Money

// Brokers returns those of the demo.
func Brokers() []Broker {
	const hold = 2500 * time.Millisecond
	return []Broker{
		{"Alder", Prices{"stock": 4135 * stage.Cent, "option": 310 * stage.Cent}, hold},
		{"Birch", Prices{"stock": 4120 * stage.Cent, "option": 325 * stage.Cent}, hold},
		{"Cedar", Prices{"stock": 4160 * stage.Cent, "option": 295 * stage.Cent}, hold},
		{"Damson", Prices{"stock": 4128 * stage.Cent, "option": 305 * stage.Cent}, hold},
	}
}

func (b Broker) open(ctx context.Context, s *stage.Stage) (url string, err error) {
	service, err := stage.Open(ctx, s, participant.Config[string]{
		Name:    b.Name,
		Prepare: b.bid,
		Confirm: stage.MarkAs[string](stage.Confirmed),
		Cancel:  stage.MarkAs[string](stage.Lapsed),
	})
	if err != nil {
		return "", err
	}
	service.Handle(service.Join)
	return service.URL, nil
}

// bid promises a price until it expires. The participant package then runs Cancel, with no message
// from anyone, even if the service has restarted in between.
func (b Broker) bid(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) (participant.Offer, error) {
	price, deals := b.Prices[w.Data]
	if !deals {
		return participant.Offer{}, errors.New("no bid")
	}
	entry := stage.Entry{ID: w.ID, Item: w.Data, Price: price, State: stage.Held}
	offer := participant.Offer{Qualifiers: entry.Terms(), Expires: time.Now().Add(b.Hold), DefaultIsCancel: true}
	return offer, stage.Write(ctx, tx, entry)
}
