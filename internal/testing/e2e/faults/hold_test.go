package faults

import (
	"errors"
	"fmt"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// heldDeals is enough for a cluster's coordinators to have some each.
const heldDeals = 6

// plainDeal has one-shot work at the first two shops, all of which is to confirm.
func plainDeal(name string) *deal {
	return &deal{name: name, kind: btpxml.Atom, requestTimeout: recoveryTimeout, limit: 2 * recoveryTimeout, items: []*item{
		{order: order{Key: name + "/0"}, shop: 0}, {order: order{Key: name + "/1"}, shop: 1},
	}}
}

// prepared begins a plain deal, and leaves it undecided.
func (m application) prepared(t *testing.T, name string) (*deal, *client.Transaction) {
	t.Helper()
	d := plainDeal(name)
	tx, _, err := m.gather(t.Context(), d)
	kit.Must(t, err)
	return d, tx
}

// decide has a prepared deal decide to confirm.
func (m application) decide(t *testing.T, d *deal, tx *client.Transaction) {
	t.Helper()
	kit.Must(t, m.terminate(t.Context(), d, tx, btp.All()))
	if d.told != confirmed {
		t.Fatalf("%s: want confirmed", d)
	}
}

// hold stops deals in the middle of phase two: the first shop has confirmed, and CONFIRM waits at the
// second one's gate until release.
func (m application) hold(t *testing.T, name string) (deals []*deal) {
	t.Helper()
	m.shops[1].get(t, "/gate/shut")
	for n := range heldDeals {
		d, tx := m.prepared(t, fmt.Sprint(name, "-", n))
		m.decide(t, d, tx)
		deals = append(deals, d)
	}
	kit.EventuallyNil(t, func() error {
		b := readBooks(t, m.shops...)
		for _, d := range deals {
			if b[d.items[0].Key].confirms == 0 || !b[d.items[1].Key].open() {
				return fmt.Errorf("%s is not half confirmed", d)
			}
		}
		if m.shops[1].get(t, "/waiting") == "0" {
			return errors.New("no CONFIRM waits at the gate")
		}
		return nil
	})
	return deals
}

func (m application) release(t *testing.T) {
	t.Helper()
	m.shops[1].get(t, "/gate/open")
}
