package coordinator

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func (r *rig) beginWith(c *client.Client, kind btpxml.TransactionType, o client.BeginOptions, oneShots ...string) *client.Transaction {
	r.t.Helper()
	tx, err := c.Begin(r.ctx, kind, o)
	kit.Must(r.t, err)
	for _, id := range oneShots {
		kit.Must(r.t, tx.Take(r.ctx, oneShot(r.service.url, tx.ID(), id)))
	}
	return tx
}

func TestClientRunsACohesion(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Cohesion, client.BeginOptions{}, "b", "c")
		kit.Must(t, tx.Take(r.ctx, oneShot(r.service.url, tx.ID(), "a", seat)))
		offers, err := tx.Prepare(r.ctx, btp.Only("a"))
		kit.Must(t, err)
		kit.Equal(t, "offers", offers, []btp.InferiorStatus{{ID: "a", Status: btpxml.StatePrepared, Qualifiers: btpxml.Qualifiers{seat}}})
		kit.ErrorIs(t, tx.Confirm(r.ctx, btp.Only()), btp.ErrEmptySelection)
		refused(t, tx.Confirm(r.ctx, btp.Only("z")), btpxml.FaultInvalidInferior)
		refused(t, tx.Confirm(r.ctx, btp.Only("")), btpxml.FaultGeneral)
		refused(t, tx.CancelInferiors(r.ctx, btp.All()), btpxml.FaultGeneral)
		kit.Must(t, tx.CancelInferiors(r.ctx, btp.Only("c")))
		kit.Must(t, c.Transaction(tx.TransactionID()).Confirm(r.ctx, btp.Only("a")))
		kit.Must(t, tx.Confirm(r.ctx, btp.Only("a")))
		refused(t, tx.Cancel(r.ctx), btpxml.FaultWrongState)
		status, err := tx.Status(r.ctx)
		kit.Must(t, err)
		kit.Equal(t, "outcome", status.Outcome, btp.Confirmed)
		r.service.told(btpxml.Confirm, "a")
		r.service.told(btpxml.Cancel, "b", "c")
	})
}

func TestClientTellsTheEndsApart(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		r.service.script("full", btpxml.Prepare, btpxml.Cancelled)
		r.service.script("fickle", btpxml.Confirm, btpxml.Cancelled)
		r.service.script("mute", btpxml.Prepare, silence)
		handle := func(inferiors ...string) *client.Transaction {
			return c.Transaction(r.begin(btpxml.Atom, inferiors...).TransactionID())
		}
		kit.ErrorIs(t, handle("a", "full").Confirm(r.ctx, btp.All()), btp.ErrCancelled)
		kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, handle("b", "fickle").Confirm(r.ctx, btp.All())).Error(), `"fickle": cancel-contradiction`)
		refused(t, c.Transaction("urn:nothing").Confirm(r.ctx, btp.All()), btpxml.FaultUnknownTransaction)

		tx := handle("c", "mute")
		brief, cancel := context.WithTimeout(r.ctx, 300*time.Millisecond)
		defer cancel()
		kit.ErrorIs(t, tx.Confirm(brief, btp.All()), btp.ErrNotKnown)
		r.post(report(btpxml.Prepared, tx.ID(), "mute"))
		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	})
}

func TestAKeyBeginsOneTransaction(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		keyed := client.BeginOptions{Key: r.queue}
		ids, errs := make([]string, 4), make([]error, 4)
		var callers sync.WaitGroup
		for at := range ids {
			callers.Go(func() {
				var tx *client.Transaction
				if tx, errs[at] = c.Begin(r.ctx, btpxml.Atom, keyed); tx != nil {
					ids[at] = tx.TransactionID()
				}
			})
		}
		callers.Wait()
		kit.Must(t, errors.Join(errs...))
		kit.Equal(t, "identifiers", ids, []string{ids[0], ids[0], ids[0], ids[0]})
		kit.Must(t, c.Transaction(ids[0]).Cancel(r.ctx))
		refused(t, r.beginWith(c, btpxml.Atom, keyed).Confirm(r.ctx, btp.All()), btpxml.FaultWrongState)
		_, err := c.Begin(r.ctx, btpxml.Cohesion, keyed)
		refused(t, err, btpxml.FaultWrongState)
	})
}

// booker returns a call to a REST service that enrols the Inferior which its path names.
func (r *rig) booker() func(context.Context, string) error {
	url := serve(r.t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		given, err := propagation.ReadHeader(request.Header, propagation.ContextHeader)
		id := strings.TrimPrefix(request.URL.Path, "/")
		if err != nil || id == "broken" || propagation.WriteHeader(w.Header(), propagation.ReplyHeader, oneShot(r.service.url, given[0].SuperiorID, id)) != nil {
			w.WriteHeader(http.StatusInternalServerError)
		}
	}))
	return func(ctx context.Context, id string) error {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, url+"/"+id, nil)
		if err != nil {
			return err
		}
		response, err := (&http.Client{Transport: client.Transport(nil)}).Do(request)
		if err != nil {
			return err
		}
		return response.Body.Close()
	}
}

func TestAtomConfirmsOnlyIfItsWorkSucceeds(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		book, failure := r.booker(), errors.New("sold out")
		for _, deferred := range []bool{false, true} {
			id := func(name string) string { return fmt.Sprint(name, deferred) }
			atom := func(name string, then func(context.Context) error) error {
				return c.Atom(r.ctx, client.BeginOptions{Deferred: deferred}, func(ctx context.Context) error {
					kit.Must(t, book(ctx, id(name)))
					return then(ctx)
				})
			}
			kit.Must(t, atom("a", func(ctx context.Context) error { return book(ctx, id("b")) }))
			kit.ErrorIs(t, atom("failed", func(context.Context) error { return failure }), failure)
			kit.ErrorIs(t, atom("repudiated", func(ctx context.Context) error { return book(ctx, "broken") }), btp.ErrCancelled)
			func() {
				defer func() { kit.Equal[any](t, "panic", recover(), failure) }()
				_ = atom("panicked", func(context.Context) error { panic(failure) })
			}()
			r.service.told(btpxml.Confirm, id("a"), id("b"))
			r.service.told(btpxml.Cancel, id("failed"), id("repudiated"), id("panicked"))
		}
	})
}

func TestEachCallHearsOfItsOwnFailedEnrol(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Cohesion, client.BeginOptions{}, "taken")
		errs := make([]error, 20)
		var calls sync.WaitGroup
		for at := range errs {
			reply := oneShot(r.service.url, tx.ID(), fmt.Sprint(at))
			if at%2 == 1 {
				reply = oneShot(r.service.url+"/other", tx.ID(), "taken")
			}
			calls.Go(func() { errs[at] = tx.Take(r.ctx, reply) })
		}
		calls.Wait()
		for at := 0; at < len(errs); at += 2 {
			kit.Must(t, errs[at])
			refused(t, errs[at+1], btpxml.FaultDuplicateInferior)
		}
		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	})
}
