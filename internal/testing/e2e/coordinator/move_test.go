package coordinator

import (
	"crypto/rand"
	"net/http"
	"testing"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// elsewhere returns a coordinator in a new namespace, where the same identifiers are free.
func (r *rig) elsewhere() *rig {
	name := "ns-" + rand.Text()
	_, err := r.temporal.WorkflowService().RegisterNamespace(r.ctx, &workflowservice.RegisterNamespaceRequest{
		Namespace: name, WorkflowExecutionRetentionPeriod: durationpb.New(24 * time.Hour),
	})
	kit.Must(r.t, err)
	kit.Eventually(r.t, "the namespace can be used", func() bool {
		_, err := r.temporal.WorkflowService().CountWorkflowExecutions(r.ctx, &workflowservice.CountWorkflowExecutionsRequest{Namespace: name})
		return err == nil
	})
	return another(r.t, setup{namespace: name})
}

// export returns a node's state as it reads after a trip through XML.
func (r *rig) export(tx *client.Transaction, moveTo string) btpxml.NodeState {
	r.t.Helper()
	doc, err := r.gateway.Export(r.ctx, tx.ID(), moveTo)
	kit.Must(r.t, err)
	data, err := btpxml.MarshalNodeState(doc)
	kit.Must(r.t, err)
	doc, err = btpxml.UnmarshalNodeState(data)
	kit.Must(r.t, err)
	return doc
}

func (r *rig) adopt(doc btpxml.NodeState) {
	r.t.Helper()
	_, err := r.gateway.Import(r.ctx, doc, false)
	kit.Must(r.t, err)
}

func TestANodeMovesTwiceAndKeepsEverything(t *testing.T) {
	first := newRig(t)
	second, third := first.elsewhere(), first.elsewhere()
	tx := first.beginWith(first.outside, btpxml.Cohesion, client.BeginOptions{Name: "trip", TimeLimit: time.Hour}, "b")
	kit.Must(t, tx.Take(first.ctx, oneShot(first.service.url, tx.ID(), "a", seat, btpxml.InferiorTimeout(time.Hour, btpxml.DecisionCancel))))
	before := first.status(tx)

	doc := first.export(tx, second.url)
	kit.Equal(t, "a second export", first.export(tx, second.url).Inferiors, doc.Inferiors)
	kit.Equal(t, "a peer meanwhile", first.answer(report(btpxml.Prepared, tx.ID(), "b")).State, btpxml.StateInaccessible)
	refused(t, tx.Cancel(first.ctx), btpxml.FaultRedirect)
	doc.Other = []string{`<x:audit xmlns:x="urn:audit">7</x:audit>`}
	second.adopt(doc)
	_, err := second.gateway.Import(first.ctx, doc, true)
	kit.Contains(t, kit.ErrorAs[*gateway.RefusalError](t, err).Reason, "already here")
	first.ends(tx, btp.Moved)
	kit.Equal(t, "a peer afterwards", first.answer(report(btpxml.Prepared, tx.ID(), "b")).NewAddresses[0].Location, second.url)

	third.adopt(second.export(tx, third.url))
	second.ends(tx, btp.Moved)
	kit.Equal(t, "other-information", third.export(tx, "").Other, doc.Other)
	after := third.status(tx)
	kit.Equal(t, "name", after.Name, "trip")
	kit.Equal(t, "deadline", after.Deadline, before.Deadline)
	kit.Equal(t, "the offer's expiry", after.Inferiors[1].Expires, before.Inferiors[1].Expires)
	kit.Equal(t, "the offer", after.Inferiors[1].Qualifiers, before.Inferiors[1].Qualifiers)
	kit.Must(t, third.outside.Transaction(tx.TransactionID()).Confirm(first.ctx, btp.Only("a")))
	first.service.told(btpxml.Confirm, "a")
	first.service.told(btpxml.Cancel, "b")
}

func TestASnapshotNeedsForce(t *testing.T) {
	r := newRig(t)
	other := r.elsewhere()
	doc := r.export(r.halfDelivered(), "")
	_, err := other.gateway.Import(r.ctx, doc, false)
	kit.Contains(t, kit.ErrorAs[*gateway.RefusalError](t, err).Reason, "snapshot")
	other.hasNoWorkflow(doc.ID)

	r.service.script("b", btpxml.Confirm, btpxml.Confirmed)
	imported, err := other.gateway.Import(r.ctx, doc, true)
	kit.Must(t, err)
	other.ends(other.outside.Transaction(imported.TransactionID), btp.Confirmed)
	r.service.told(btpxml.Confirm, "a", "b")
}

func TestAPreparedInnerNodeMoves(t *testing.T) {
	r := newRig(t)
	other := r.elsewhere()
	top := r.begin(btpxml.Atom, "a")
	inner := r.beginWith(r.outside, btpxml.Cohesion, client.BeginOptions{Under: new(top.Context())}, "leaf")
	refused(t, inner.Confirm(r.ctx, btp.All()), btpxml.FaultInvalidDecider)
	_, err := top.Prepare(r.ctx, btp.All())
	kit.Must(t, err)

	doc := r.export(inner, other.url)
	kit.Must(t, top.Decide(r.ctx, btp.All()))
	other.adopt(doc)
	r.ends(top, btp.Confirmed)
	r.ends(inner, btp.Moved)
	other.ends(inner, btp.Confirmed)
	r.service.told(btpxml.Confirm, "a", "leaf")
}

func (r *rig) refusesImport(doc btpxml.NodeState, why string) {
	r.t.Helper()
	_, err := r.gateway.Import(r.ctx, doc, false)
	kit.Contains(r.t, kit.ErrorAs[*gateway.RefusalError](r.t, err).Reason, why)
}

func TestANodeMovesBackAndOldDocumentsAreRefused(t *testing.T) {
	for name, waits := range map[string]bool{"once the old place has closed": true, "at once": false} {
		t.Run(name, func(t *testing.T) {
			home := newRig(t)
			away := home.elsewhere()
			tx := home.halfDelivered()
			outward := home.export(tx, away.url)
			home.refusesImport(outward, "exported for another place")
			away.adopt(outward)
			if waits {
				home.ends(tx, btp.Moved)
			}
			homeward := away.export(tx, home.url)
			home.adopt(homeward)
			away.ends(tx, btp.Moved)
			away.refusesImport(outward, "out of date")
			home.refusesImport(homeward, "already here")
			home.service.script("b", btpxml.Confirm, btpxml.Confirmed)
			kit.Must(t, home.gateway.Retry(home.ctx, tx.ID()))
			home.ends(tx, btp.Confirmed)
			home.service.told(btpxml.Confirm, "a", "b")
		})
	}
}

func TestADestinationCanBeCorrectedUnlessItHoldsTheNode(t *testing.T) {
	r := newRig(t)
	other := r.elsewhere()
	tx := r.begin(btpxml.Atom, "a", "b")
	mistyped := serve(t, http.NotFoundHandler())
	r.export(tx, mistyped)
	other.adopt(r.export(tx, other.url))
	_, err := r.gateway.Export(r.ctx, tx.ID(), mistyped)
	kit.Contains(t, kit.ErrorAs[*gateway.RefusalError](t, err).Reason, "has moved to "+other.url)
	kit.Must(t, other.outside.Transaction(tx.TransactionID()).Confirm(r.ctx, btp.All()))
}

func TestAnAbandonedDestinationThatImportsAfterAllNeedsAttention(t *testing.T) {
	r := newRig(t)
	first, second := r.elsewhere(), r.elsewhere()
	tx := r.begin(btpxml.Atom, "a", "b")
	abandoned := r.export(tx, first.url)
	second.adopt(r.export(tx, second.url))
	first.adopt(abandoned)
	kit.Contains(t, r.listedFor(tx), "two other places")
}

func TestAConfirmThatWasTakenBeforeAMoveIsNotRefused(t *testing.T) {
	r := newRig(t)
	other := r.elsewhere()
	r.service.script("b", btpxml.Confirm, silence)
	tx := r.begin(btpxml.Atom, "a", "b")
	told := make(chan error, 1)
	go func() { told <- tx.Confirm(r.ctx, btp.All()) }()
	r.service.hears("b", btpxml.Confirm)
	other.adopt(r.export(tx, other.url))
	kit.ErrorIs(t, <-told, btp.ErrNotKnown)
	kit.ErrorIs(t, r.inside.Transaction(tx.TransactionID()).Confirm(r.ctx, btp.All()), btp.ErrNotKnown)
}
