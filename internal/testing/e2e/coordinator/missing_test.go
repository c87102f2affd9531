package coordinator

import (
	"context"
	"crypto/rand"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// halfConfirmed returns an atom that has decided to confirm, whose Inferior "late" has not heard so.
func (r *rig) halfConfirmed(o client.BeginOptions) *client.Transaction {
	r.service.script("late", btpxml.Confirm, silence)
	tx := r.beginWith(r.outside, btpxml.Atom, o, "done", "late")
	kit.Must(r.t, tx.Decide(r.ctx, btp.All()))
	return tx
}

// observe returns the status that an operator is shown.
func (r *rig) observe(id string) btp.Status {
	r.t.Helper()
	record, err := r.gateway.Observe(r.ctx, id)
	kit.Must(r.t, err)
	return record.Status()
}

// saysInaccessible checks that a prepared Inferior is told to ask again.
func (r *rig) saysInaccessible(id string) {
	r.t.Helper()
	answer := r.answer(report(btpxml.Prepared, id, "late"))
	kit.Equal(r.t, "the answer to PREPARED", []string{string(answer.Kind), string(answer.State)}, []string{"superior-state", "inaccessible"})
}

// isNotKnownTo checks that a Terminator is told neither an outcome nor a refusal.
func (r *rig) isNotKnownTo(c *client.Client, tx *client.Transaction) {
	r.t.Helper()
	request := btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.TransactionID()}
	kit.Equal(r.t, "the fault", r.answer(request).FaultType, btpxml.FaultCommunicationFailure)
	ctx, cancel := context.WithTimeout(r.ctx, 300*time.Millisecond)
	defer cancel()
	kit.ErrorIs(r.t, c.Transaction(tx.TransactionID()).Confirm(ctx, btp.All()), btp.ErrNotKnown)
}

func TestADeletedWorkflowIsLostUntilItsOutcomeIsStated(t *testing.T) {
	t.Parallel()
	for name, o := range map[string]client.BeginOptions{"random": {}, "business key": {Key: "order-17"}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			tx := r.halfConfirmed(o)
			kit.Contains(t, r.gateway.Settle(r.ctx, tx.ID(), "", btp.Cancelled, "a guess").Error(), "is not lost")
			r.expire(tx.ID())

			kit.Equal(t, "REQUEST_STATUS", r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: tx.ID()}).State, btpxml.StateInaccessible)
			r.hasNoWorkflow(tx.ID())
			r.saysInaccessible(tx.ID())
			r.isNotKnownTo(r.inside, tx)
			status := r.status(tx)
			kit.Contains(t, status.Attention, "lost its record")
			kit.Equal(t, "who has asked", []string{status.Inferiors[0].ID, status.Inferiors[1].Name}, []string{"late", "the Terminator"})

			// Terminating cancels an ordinary transaction that is undecided.
			kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, tx.ID(), "", "a clean-up"))
			r.saysInaccessible(tx.ID())

			kit.Must(t, r.gateway.Settle(r.ctx, tx.ID(), "", btp.Confirmed, "the payment went through"))
			kit.Equal(t, "attention", r.status(tx).Attention, "")
			r.ends(tx, btp.Confirmed)
			kit.Equal(t, "the answer to PREPARED", r.answer(report(btpxml.Prepared, tx.ID(), "late")).Kind, btpxml.Confirm)
			kit.Must(t, tx.Confirm(r.ctx, btp.All()))

			kit.Equal(t, "the answer to CANCELLED", r.answer(report(btpxml.Cancelled, tx.ID(), "other")).Kind, btpxml.Contradiction)
			kit.Contains(t, r.status(tx).Attention, "unresolved")
		})
	}
}

func TestASuppliersMissingRecordDoesNotPassForConfirmed(t *testing.T) {
	r := newRig(t)
	supplier := r.elsewhere()
	top := r.begin(btpxml.Atom, "payment")
	inner := supplier.beginWith(supplier.outside, btpxml.Atom, client.BeginOptions{Under: new(top.Context())}, "goods")
	_, err := top.Prepare(r.ctx, btp.All())
	kit.Must(t, err)
	supplier.expire(inner.ID())

	kit.Must(t, top.Decide(r.ctx, btp.All()))
	kit.Eventually(t, "the supplier says inaccessible", func() bool {
		return strings.Contains(r.status(top).Inferiors[1].Delivery.LastError, "inaccessible")
	})
	kit.Equal(t, "the outcome", r.status(top).Outcome, "")
	kit.Equal(t, "who has asked", supplier.status(inner).Inferiors[0].Name, "its Superior")

	kit.Must(t, supplier.gateway.Settle(r.ctx, inner.ID(), "", btp.Cancelled, "the goods were released"))
	kit.Must(t, r.gateway.Retry(r.ctx, top.ID()))
	kit.Eventually(t, "the Superior hears how it ended", func() bool {
		return strings.Contains(r.status(top).Inferiors[1].Delivery.LastError, "stated that it cancelled")
	})
	kit.Contains(t, supplier.status(inner).Reason, "was to confirm, but cancelled")
	kit.Contains(t, supplier.status(inner).Attention, "unresolved")
	kit.Must(t, r.gateway.Resolve(r.ctx, top.ID(), r.status(top).Inferiors[1].ID, "the payment was refunded"))
	r.ends(top, btp.Mixed)
}

func TestAnotherStoresIdentifiersRaiseOneAlarmAndNoRecord(t *testing.T) {
	r := newRig(t)
	wrong := r.elsewhere()
	stored := r.halfConfirmed(client.BeginOptions{})
	unstarted := r.beginWith(r.outside, btpxml.Atom, deferred)
	alarmID := payload.AlarmID(wrong.queue)

	// A move asks so until the import, which is no cause for alarm.
	kit.Equal(t, "REQUEST_STATUS", wrong.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: stored.ID()}).State, btpxml.StateInaccessible)
	wrong.hasNoWorkflow(alarmID)
	for _, tx := range []*client.Transaction{stored, unstarted} {
		wrong.saysInaccessible(tx.ID())
		wrong.isNotKnownTo(wrong.outside, tx)
		kit.Equal(t, "ENROL", wrong.answer(wrong.service.enrol(tx.ID(), "a")).FaultType, btpxml.FaultCommunicationFailure)
		kit.Contains(t, wrong.gateway.Retry(r.ctx, tx.ID()).Error(), "another store")
		wrong.hasNoWorkflow(tx.ID())
	}
	var alarms []gateway.Alarm
	kit.EventuallyNil(t, func() (err error) {
		if alarms, err = wrong.gateway.Alarms(r.ctx); err == nil && len(alarms) == 0 {
			err = gateway.ErrNotFound
		}
		return err
	})
	kit.Equal(t, "alarms", len(alarms), 1)
	kit.Contains(t, alarms[0].Attention, stored.ID())
	kit.Contains(t, wrong.observe(alarmID).Attention, "another store")
	kit.Must(t, wrong.gateway.Resolve(r.ctx, alarmID, "", "the folder is mounted again"))
	kit.Equal(t, "the alarm", wrong.execution(alarmID), enums.WORKFLOW_EXECUTION_STATUS_TERMINATED)

	// If the first store is gone for good, an operator can still state an outcome.
	kit.Must(t, wrong.gateway.Settle(r.ctx, stored.ID(), "", btp.Confirmed, "the payment went through"))
	kit.Equal(t, "the answer to PREPARED", wrong.answer(report(btpxml.Prepared, stored.ID(), "late")).Kind, btpxml.Confirm)
}

func TestARightlyForgottenTransactionIsUnknown(t *testing.T) {
	r := newRig(t)
	longAgo := time.Now().Add(-31 * 24 * time.Hour)
	id := identifier.Locate(r.storeKey().TransactionID(rand.Text(), longAgo))
	late := report(btpxml.Prepared, id, "late")
	late.DefaultIsCancel = true
	kit.Equal(t, "PREPARED", r.answer(late).State, btpxml.StateUnknown)
	kit.Equal(t, "ENROL", r.answer(r.service.enrol(id, "late")).FaultType, btpxml.FaultInvalidSuperior)
	r.hasNoWorkflow(id)

	// The node would have stayed open for this one, however long that took.
	r.saysInaccessible(id)
}

func TestAStandbyClusterNeverSaysUnknown(t *testing.T) {
	r := newRig(t)
	tx := r.halfConfirmed(client.BeginOptions{})
	for _, standby := range []*standbyCluster{{hidesAll: true}, {hides: tx.ID()}} {
		g := r.gatewayThrough(standby)
		for _, id := range []string{tx.ID(), "urn:example:imported"} {
			if replies, err := g.Exchange(r.ctx, gateway.Outside, report(btpxml.Prepared, id, "late")); err == nil {
				t.Errorf("%+v answered %v for %s", standby, replies, id)
			}
		}
	}
	kit.Equal(t, "the decision", r.status(tx).Decision, btpxml.DecisionConfirm)
}

func TestWithATokenOnlyAGrantedIdentifierStartsAWorkflow(t *testing.T) {
	s := setup{}
	s.worker.Authorize = func(r *http.Request) bool { return r.Header.Get("Authorization") == "Bearer token" }
	r := newRigWith(t, s)
	authorized, err := client.NewHTTP(r.url, client.HTTPOptions{Token: "token"})
	kit.Must(t, err)
	_, err = r.outside.Begin(r.ctx, btpxml.Atom, deferred)
	kit.Contains(t, refused(t, err, btpxml.FaultGeneral), "401")
	disguised := btpxml.Message{Kind: btpxml.RequestStatus, TargetID: identifier.TransactionID("x") + ":" + identifier.GrantTarget}
	kit.Equal(t, "a grant by another name", r.answer(disguised).FaultType, btpxml.FaultStatusRefused)

	granted := r.beginWith(authorized, btpxml.Atom, deferred)
	r.enrol(granted, "partner")
	_, suffix, _ := strings.Cut(granted.ID(), ".")
	forged := identifier.Locate(identifier.TransactionID("made up") + "." + suffix)
	kit.Equal(t, "ENROL for a forgery", r.answer(r.service.enrol(forged, "a")).FaultType, btpxml.FaultCommunicationFailure)
	r.hasNoWorkflow(forged)

	released := authorized.Transaction(identifier.DeferredTransactionID(rand.Text(), btpxml.Atom, time.Now().Add(kit.Timeout)))
	kit.Contains(t, r.answer(r.service.enrol(released.ID(), "early")).FaultText, "first release")
	r.saysInaccessible(released.ID())
	// A node's own message to the coordinator's address is a stranger's too, if a stranger chose its target.
	madeUp := protocol.Begin(time.Now(), released.TransactionID(), btpxml.Group(btpxml.Message{Kind: btpxml.Begin}, granted.Context()), protocol.Home{})
	r.post(enrolAt(r.url, granted.ID(), madeUp.Up.ID))
	kit.Must(t, r.temporal.CancelWorkflow(r.ctx, granted.ID(), ""))
	kit.Eventually(t, "CANCEL is refused", func() bool { return r.status(granted).Inferiors[1].Delivery.LastError != "" })
	r.hasNoWorkflow(released.ID())

	_, err = released.Prepare(r.ctx, btp.All())
	kit.Must(t, err)
	r.enrol(released, "after the start")
}
