package entertainment

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/participant"
	"github.com/temporal-btp/btp/samples/stage"
)

// Shop sells one part of the system.
type Shop struct {
	Name   string
	Part   string
	Models []Model
}

// Model is one line of a shop's catalogue.
type Model struct {
	Name  string
	Price stage.Money
	Stock int
}

// Shops returns those of the demo.
func Shops() []Shop {
	return []Shop{
		{"Screen World", "TV", []Model{
			{"OLED 55", 990 * stage.Dollar, 2}, {"LED 55", 540 * stage.Dollar, 6}, {"LED 50", 450 * stage.Dollar, 0},
		}},
		{"Sound Corner", "Stereo", []Model{{"Compact", 260 * stage.Dollar, 4}, {"Valve", 720 * stage.Dollar, 1}}},
		{"Cone & Coil", "Speakers", []Model{{"Tower", 480 * stage.Dollar, 3}, {"Shelf", 190 * stage.Dollar, 8}}},
	}
}

// open starts the shop's service. It holds a model at once, and its vote rides on the response.
func (shop Shop) open(ctx context.Context, s *stage.Stage) (url string, err error) {
	service, err := stage.Open(ctx, s, participant.Config[string]{
		Name:    shop.Name,
		Prepare: shop.hold,
		Confirm: stage.MarkAs[string](stage.Confirmed),
		Cancel:  stage.MarkAs[string](stage.Cancelled),
	})
	if err != nil {
		return "", err
	}
	service.Handle(service.Join)
	return service.URL, nil
}

func (shop Shop) hold(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) (participant.Offer, error) {
	at := slices.IndexFunc(shop.Models, func(m Model) bool { return m.Name == w.Data })
	if at < 0 {
		return participant.Offer{}, fmt.Errorf("%q is not in the catalogue", w.Data)
	}
	entry := stage.Entry{ID: w.ID, Item: w.Data, Price: shop.Models[at].Price, State: stage.Held}
	return participant.Offer{Qualifiers: entry.Terms()}, stage.Reserve(ctx, tx, entry, shop.Models[at].Stock)
}
