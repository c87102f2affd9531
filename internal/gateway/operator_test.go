package gateway_test

import (
	"errors"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func (r *rig) keyed(key, name string) begin.Request {
	at := &steps.Request{URL: r.service + "/steps"}
	inferior := steps.Inferior{Name: name, HTTP: &steps.HTTP{Prepare: at, Confirm: at, Cancel: at}}
	return begin.Request{Key: key, Input: steps.Input{Type: "atom", Inferiors: []steps.Inferior{inferior}}}
}

func TestAKeyBeginsOneTransactionHoweverManyAsk(t *testing.T) {
	r := newRig(t)
	var callers errgroup.Group
	var ids sync.Map
	for range 8 {
		callers.Go(func() error {
			begun, err := r.BeginSteps(r.ctx, gateway.Outside, r.keyed("order-17", "seat"))
			ids.Store(begun.ID, true)
			return err
		})
	}
	kit.Must(t, callers.Wait())
	found, err := r.FindByKey(r.ctx, "order-17")
	kit.Must(t, err)
	for id := range ids.Range {
		kit.Equal(t, "the transaction", id.(string), found)
	}
	kit.Equal(t, "the Inferiors", len(r.inferiors(node{id: found})), 1)

	_, err = r.BeginSteps(r.ctx, gateway.Outside, r.keyed("order-17", "room"))
	_ = kit.ErrorAs[*gateway.RefusalError](t, err)
}

func TestABeginThatMayHaveHappenedNamesItsTransactionAndIsNoRefusal(t *testing.T) {
	r := newRig(t)
	r.begin()
	r.stepIn(func(method string) error {
		if method == start {
			return status.Error(codes.PermissionDenied, "the answer was lost")
		}
		return nil
	})
	unsure, err := r.BeginSteps(r.ctx, gateway.Outside, r.keyed("order-17", "seat"))
	if _, refused := errors.AsType[*gateway.RefusalError](err); refused || err == nil {
		t.Fatalf("got %v, want an error that is no refusal", err)
	}
	r.stepIn(nil)
	repeated, err := r.BeginSteps(r.ctx, gateway.Outside, r.keyed("order-17", "seat"))
	kit.Must(t, err)
	kit.Equal(t, "the transaction", repeated.ID, unsure.ID)
}

func TestATerminatedNodeIsReadAsItWasUntilAWriteCancelsIt(t *testing.T) {
	r := newRig(t)
	n := r.begin("a")
	kit.Must(t, r.Temporal().TerminateWorkflow(r.ctx, n.id, "", "by accident"))
	record, err := r.Load(r.ctx, n.transactionID)
	kit.Must(t, err)
	kit.Equal(t, "it was interrupted", record.Interrupted, true)
	kit.Equal(t, "the Inferior", record.Status().Inferiors[0].ID, "a")
	kit.Equal(t, "the decision", record.Status().Decision, "")

	kit.Must(t, r.Retry(r.ctx, n.id))
	kit.Equal(t, "the decision", r.status(n).Decision, btpxml.DecisionCancel)
}

func TestAnOperatorCannotStateOrResolveWhatIsInOrder(t *testing.T) {
	r := newRig(t)
	n := r.begin("a")
	_ = kit.ErrorAs[*gateway.RefusalError](t, r.Settle(r.ctx, n.id, "", btp.Confirmed, "a guess"))
	_ = kit.ErrorAs[*gateway.RefusalError](t, r.Resolve(r.ctx, n.id, "", "nothing is wrong"))
	_ = kit.ErrorAs[*gateway.RefusalError](t, r.Resolve(r.ctx, n.id, "a", "nothing is wrong"))
	kit.Equal(t, "the state", r.status(n).State, btpxml.StateActive)
}

func TestAnImportThatCouldDuplicateANodeIsRefused(t *testing.T) {
	r := newRig(t)
	n := r.begin("a")
	snapshot, err := r.Export(r.ctx, n.id, "")
	kit.Must(t, err)
	old := snapshot
	old.Snapshot, old.Time = false, time.Now().AddDate(0, 0, -2)
	for complaint, c := range map[string]struct {
		document btpxml.NodeState
		force    bool
	}{"snapshot": {snapshot, false}, "over a day old": {old, false}, "already here": {snapshot, true}} {
		_, err := r.Import(r.ctx, c.document, c.force)
		kit.Contains(t, kit.ErrorAs[*gateway.RefusalError](t, err).Reason, complaint)
	}
	r.confirm(n)
}
