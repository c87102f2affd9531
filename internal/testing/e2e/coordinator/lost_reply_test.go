package coordinator

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"go.temporal.io/api/enums/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func dropsReplies(_ http.ResponseWriter, r *http.Request, service http.Handler, _ int32) {
	service.ServeHTTP(httptest.NewRecorder(), r)
}

func TestADroppedReplyFailsAStrictCall(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Atom)
	err := callService(tx.Bind(r.ctx), strictCaller, newLibraryShop(t).behind(dropsReplies)+"/join/x", "")
	if err == nil {
		t.Fatal("the call succeeded")
	}
	kit.Contains(t, err.Error(), "no BTP reply")
	kit.ErrorIs(t, tx.Confirm(r.ctx, btp.All()), btp.ErrCancelled)
}

// The offer is brief, so that the shop speaks before its first reminder is due.
func TestADroppedReplyIsReportedAfterALenientCall(t *testing.T) {
	r := newRig(t)
	shop := newLibraryShop(t)
	tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{})
	kit.Must(t, callService(tx.Bind(r.ctx), lenientCaller, shop.behind(dropsReplies)+"/join/"+briefItem, ""))
	if err := tx.Confirm(r.ctx, btp.All()); err != nil {
		kit.ErrorIs(t, err, btp.ErrCancelled) // the shop was first
		return
	}
	shop.await("cancel prepare")
	kit.Eventually(t, "the atom needs attention", func() bool {
		status, err := tx.Status(r.ctx)
		return err == nil && status.Attention != ""
	})
}

func TestUnenrolledWorkReopensAClosedAtomUntilItIsResolved(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a", "b")
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.ends(tx, btp.Confirmed)

	kit.Equal(t, "the answer", r.answer(report(btpxml.Prepared, tx.ID(), "lost")).State, btpxml.StateUnknown)
	r.ends(tx, btp.Confirmed)
	status := r.status(tx)
	kit.Contains(t, status.Attention, "never enrolled")
	kit.Equal(t, "the work that is shown", status.Inferiors[2].ID, "lost")
	kit.Equal(t, "the copy that outlives retention", r.execution(payload.UnresolvedID(tx.ID())), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)

	kit.Must(t, r.gateway.Resolve(r.ctx, tx.ID(), "lost", "booked by hand"))
	kit.Equal(t, "attention once resolved", r.status(tx).Attention, "")

	kit.Equal(t, "the answer", r.answer(report(btpxml.Confirmed, tx.ID(), "alone")).Kind, btpxml.Contradiction)
	kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, tx.Confirm(r.ctx, btp.All())).Error(), "alone")
}

func TestAVoteThatOvertakesItsEnrolRaisesNoAlarm(t *testing.T) {
	r := newRig(t)
	tx := r.beginWith(r.outside, btpxml.Atom, deferred, "a", "b")
	kit.Equal(t, "the answer", r.answer(report(btpxml.Prepared, tx.ID(), "a")).State, btpxml.StateActive)
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	kit.Equal(t, "attention", r.status(tx).Attention, "")
}

func TestWorkThatJoinsAfterTheCancelIsToldAtOnce(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Atom, client.BeginOptions{})
		kit.Must(t, tx.Cancel(r.ctx))
		r.ends(tx, btp.Cancelled)
		refused(t, tx.Take(r.ctx, oneShot(r.service.url, tx.ID(), "late")), btpxml.FaultWrongState)
		r.service.hears("late", btpxml.Cancel)
		r.ends(tx, btp.Cancelled)
		kit.Equal(t, "attention", r.status(tx).Attention, "")
	})
}

func TestOnlyTheHandleThatHoldsTheRepliesConfirms(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		tx := r.beginWith(c, btpxml.Atom, deferred, "held")
		again := c.Transaction(tx.TransactionID())
		refused(t, again.Confirm(r.ctx, btp.All()), btpxml.FaultWrongState)
		r.post(r.service.enrol(tx.ID(), "direct"))
		refused(t, again.Decide(r.ctx, btp.All()), btpxml.FaultWrongState)

		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
		kit.Must(t, again.Confirm(r.ctx, btp.All()))
		r.service.told(btpxml.Confirm, "held", "direct")

		abandoned := c.Transaction(r.beginWith(c, btpxml.Atom, deferred, "abandoned").TransactionID())
		kit.Must(t, abandoned.Cancel(r.ctx))
	})
}
