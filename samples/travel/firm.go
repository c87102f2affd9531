package travel

import (
	"context"
	"database/sql"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/participant"
	"github.com/temporal-btp/btp/samples/stage"
)

// Firm sells one item.
type Firm struct {
	Name  string
	Item  string
	Price stage.Money
	// Free is how many it has left.
	Free int
	// InTown says that a hotel is near the restaurant and the theatre.
	InTown bool
}

// Firms returns those of the demo.
func Firms() []Firm {
	return []Firm{
		{Name: "Kestrel Air", Item: "flight", Price: 245 * stage.Dollar, Free: 9},
		{Name: "Puffin Air", Item: "flight", Price: 189 * stage.Dollar, Free: 3},
		{Name: "Old Town Hotel", Item: "room", Price: 110 * stage.Dollar, Free: 0, InTown: true},
		{Name: "Airport Hotel", Item: "room", Price: 125 * stage.Dollar, Free: 14},
		{Name: "Harbour Cars", Item: "car", Price: 48 * stage.Dollar, Free: 5},
		{Name: "Corner Bistro", Item: "dinner", Price: 70 * stage.Dollar, Free: 2},
		{Name: "Lyric Theatre", Item: "play", Price: 55 * stage.Dollar, Free: 30},
		{Name: "Noodle Express", Item: "takeaway", Price: 22 * stage.Dollar, Free: 99},
		{Name: "Star Cinema", Item: "film", Price: 12 * stage.Dollar, Free: 80},
	}
}

// open starts the firm's service. It enrols when asked, and holds nothing until PREPARE.
func (f Firm) open(ctx context.Context, s *stage.Stage) (url string, err error) {
	service, err := stage.Open(ctx, s, participant.Config[string]{
		Name: f.Name,
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) (participant.Offer, error) {
			entry := stage.Entry{ID: w.ID, Item: w.Data, Price: f.Price, State: stage.Held}
			return participant.Offer{Qualifiers: entry.Terms()}, stage.Reserve(ctx, tx, entry, f.Free)
		},
		Confirm: func(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) error {
			var note string
			if seat, ok := w.Qualifiers.Find(stage.Namespace, "seat"); ok {
				note = "seat " + seat.Text()
			}
			return stage.Mark(ctx, tx, w.ID, stage.Confirmed, note)
		},
		Cancel: stage.MarkAs[string](stage.Cancelled),
	})
	if err != nil {
		return "", err
	}
	service.Handle(service.Enrol)
	return service.URL, nil
}

// seatQualifier travels on CONFIRM_TRANSACTION, and reaches the airline on its CONFIRM.
func seatQualifier(seat string) btpxml.Qualifier {
	return btpxml.NewQualifier(stage.Namespace, "seat", seat)
}
