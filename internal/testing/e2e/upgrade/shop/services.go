package main

import (
	"context"
	"database/sql"
	"net/http"
	"path/filepath"
	"time"

	_ "modernc.org/sqlite"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders"
	"github.com/temporal-btp/btp/participant"
)

type (
	service = participant.Service[orders.Item]
	work    = participant.Work[orders.Item]
)

// retryPause is how long the shop waits before it looks or asks again.
const retryPause = 50 * time.Millisecond

// startServices adds POST /items, which takes an Item into the caller's transaction, and POST /row, which
// returns the state of an Item's row.
func (s *shop) startServices(ctx context.Context) error {
	stock, err := s.startService(ctx, "stock")
	if err != nil {
		return err
	}
	slow, err := s.startService(ctx, "slow")
	if err != nil {
		return err
	}
	serviceFor := map[orders.Via]*service{orders.Join: stock, orders.Enrol: stock, orders.SlowEnrol: slow}

	http.Handle("POST /items", participant.Middleware(orders.Handler(func(ctx context.Context, item orders.Item) (string, error) {
		add := serviceFor[item.Via].Enrol
		if item.Via == orders.Join {
			add = serviceFor[item.Via].Join
		}
		w, err := add(ctx, item, participant.Key(item.Name))
		if err != nil {
			return "", err
		}
		return w.ID, s.books.Write(item, orders.Added, w.ID)
	})))
	http.Handle("POST /row", orders.Handler(func(ctx context.Context, item orders.Item) (btpxml.State, error) {
		id, _ := s.books.Read(item, orders.Added)
		return serviceFor[item.Via].Status(ctx, id)
	}))
	return nil
}

func (s *shop) startService(ctx context.Context, name string) (*service, error) {
	db, err := sql.Open("sqlite", "file:"+filepath.Join(*dir, name+".db")+"?_pragma=busy_timeout(10000)&_pragma=journal_mode(wal)")
	if err != nil {
		return nil, err
	}
	errs := stepErrors{resign: participant.ErrResign, hazard: participant.ErrHazard}
	started, err := participant.New(ctx, participant.Config[orders.Item]{
		DB: db, Name: name, URL: *sharedURL + "/" + name,
		Prepare: func(_ context.Context, _ *sql.Tx, w *work) (participant.Offer, error) {
			// An error from Prepare refuses the work, so a stall has to wait here.
			for s.books.Stalls(w.Data, orders.PrepareStep) {
				if err := s.books.Write(w.Data, orders.Stalled, ""); err != nil {
					return participant.Offer{}, err
				}
				time.Sleep(retryPause)
			}
			return participant.Offer{Expires: expiry(w.Data)}, s.doStep(w.Data, orders.PrepareStep, errs)
		},
		Confirm: func(_ context.Context, _ *sql.Tx, w *work) error { return s.doStep(w.Data, orders.ConfirmStep, errs) },
		Cancel:  func(_ context.Context, _ *sql.Tx, w *work) error { return s.doStep(w.Data, orders.CancelStep, errs) },
	})
	if err != nil {
		return nil, err
	}
	http.Handle("POST /"+name, started)
	return started, nil
}
