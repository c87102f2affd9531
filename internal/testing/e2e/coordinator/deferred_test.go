package coordinator

import (
	"crypto/rand"
	"net/http"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var deferred = client.BeginOptions{Deferred: true, TimeLimit: kit.Timeout}

func TestADeferredTransactionIsNeverUnknownEarly(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Atom, deferred, "a", "b")
		kit.Equal(t, "REQUEST_STATUS", r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: tx.ID()}).State, btpxml.StateActive)
		status, err := c.Transaction(tx.TransactionID()).Status(r.ctx)
		kit.Must(t, err)
		kit.Equal(t, "status elsewhere", status.State, btpxml.StateActive)
		r.hasNoWorkflow(tx.ID())

		kit.Equal(t, "an early PREPARED", r.answer(report(btpxml.Prepared, tx.ID(), "a")).State, btpxml.StateActive)
		r.enrol(tx, "direct")
		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
		r.service.told(btpxml.Confirm, "a", "b", "direct")
	})
}

func TestADeferredTransactionExpires(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Atom, client.BeginOptions{Deferred: true, TimeLimit: time.Second}, "a")
		deferral, _ := identifier.Deferred(tx.ID())
		kit.Eventually(t, "the deadline", func() bool { return time.Now().After(deferral.Deadline) })
		kit.ErrorIs(t, tx.Confirm(r.ctx, btp.All()), btp.ErrCancelled)
		kit.Equal(t, "the Inferior's question", r.answer(report(btpxml.Prepared, tx.ID(), "a")).State, btpxml.StateUnknown)
		r.service.hears("a", btpxml.Cancel)
	})
}

func TestOnlyALiveDeferredIdentifierStartsAWorkflow(t *testing.T) {
	r := newRig(t)
	expiring := func(in time.Duration) string {
		return identifier.Locate(identifier.DeferredTransactionID(rand.Text(), btpxml.Atom, time.Now().Add(in)))
	}
	for _, id := range []string{"urn:uuid:" + rand.Text(), identifier.Locate(identifier.TransactionID(rand.Text())), expiring(-time.Hour)} {
		kit.Equal(t, id, r.answer(report(btpxml.Prepared, id, "a")).State, btpxml.StateUnknown)
		r.hasNoWorkflow(id)
	}
	distant := expiring(24 * time.Hour)
	code, _, err := r.tryPost(r.url, report(btpxml.Prepared, distant, "a"))
	kit.Must(t, err)
	kit.Equal(t, "a deadline too far ahead", code, http.StatusBadRequest)
	r.hasNoWorkflow(distant)

	live := expiring(time.Minute)
	kit.ErrorIs(t, r.gateway.Retry(r.ctx, live), gateway.ErrNotFound)
	r.hasNoWorkflow(live)
}

func TestAnOfferThatLapsedWhileHeldIsAskedForAgain(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Atom, deferred, "steady")
		kit.Must(t, tx.Take(r.ctx, oneShot(r.service.url, tx.ID(), "brief", btpxml.InferiorTimeout(time.Second, btpxml.DecisionCancel))))
		r.service.script("brief", btpxml.Prepare, btpxml.Cancelled)
		lapses := time.Now().Add(time.Second)
		kit.Eventually(t, "the offer lapses", func() bool { return time.Now().After(lapses) })
		kit.ErrorIs(t, tx.Confirm(r.ctx, btp.All()), btp.ErrCancelled)
		r.service.heardOnly("brief", btpxml.Prepare)
		r.service.heardOnly("steady", btpxml.Cancel)
	})
}

// doomed returns replies whose ENROL fails: in the node, and in the gateway before it.
func (r *rig) doomed(tx *client.Transaction, enrolled string) []btpxml.Message {
	return []btpxml.Message{oneShot(r.service.url+"/other", tx.ID(), enrolled), oneShot("ftp://files.example", tx.ID(), "unreachable")}
}

func TestAFailedEnrolCancelsADeferredAtom(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		for at, id := range []string{"a", "b"} {
			tx := r.beginWith(c, btpxml.Atom, deferred, id)
			kit.Must(t, tx.Take(r.ctx, r.doomed(tx, id)[at]))
			kit.ErrorIs(t, tx.Confirm(r.ctx, btp.All()), btp.ErrCancelled)
			r.service.told(btpxml.Cancel, id)
		}
		// The node would not cancel for this one, so its caller has to hear at once.
		tx := r.beginWith(c, btpxml.Atom, deferred)
		refused(t, tx.Take(r.ctx, enrolAt("ftp://files.example", tx.ID(), "alone")), btpxml.FaultGeneral)
	})
}

func TestAFailedEnrolKeepsADeferredCohesionFromConfirmingAll(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		for at, id := range []string{"a", "b"} {
			tx := r.beginWith(c, btpxml.Cohesion, deferred, id)
			kit.Must(t, tx.Take(r.ctx, r.doomed(tx, id)[at]))
			if at == 1 {
				_, err := tx.Prepare(r.ctx, btp.All())
				kit.Must(t, err)
			}
			for range 2 {
				kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, tx.Confirm(r.ctx, btp.All())).Text, "could not enrol")
			}
			r.service.heardOnly(id)
			kit.Must(t, tx.Confirm(r.ctx, btp.Only(id)))
		}
	})
}

func TestRepliesThatMissTheDecisionAreReported(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Atom, deferred, "held")
		r.post(btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.TransactionID()})
		kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, tx.Confirm(r.ctx, btp.All())).Error(), "held")
		refused(t, tx.Take(r.ctx, oneShot(r.service.url, tx.ID(), "late")), btpxml.FaultWrongState)
	})
}

func TestThousandsOfOneShotRepliesConfirm(t *testing.T) {
	runAlone(t)
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		for kind, count := range map[btpxml.TransactionType]int{btpxml.Atom: 1000, btpxml.Cohesion: scaled(1, 5000)} {
			ids := identifiers(count)
			kit.Must(t, r.beginWith(c, kind, deferred, ids...).Confirm(r.ctx, btp.All()))
			r.service.told(btpxml.Confirm, ids...)
		}
	})
}
