package coordinator

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var record = flag.String("record", "", "add the histories of TestEveryState to workflows/testdata/histories, under this `release` name")

// rests waits until a node is in a state.
func (r *rig) rests(tx *client.Transaction, state btpxml.State) {
	r.t.Helper()
	kit.Eventually(r.t, "the state "+string(state), func() bool { return r.query(tx).State == state })
}

// under begins an inner node, and returns a way to signal its Superior.
func (r *rig) under(inferiors ...string) (inner *client.Transaction, order func(btpxml.Kind)) {
	top := r.begin(btpxml.Atom)
	inner = r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{Under: new(top.Context())})
	r.enrol(inner, inferiors...)
	return inner, func(kind btpxml.Kind) { r.signal(top, kind.Name(), nil) }
}

// states brings nodes to each state, by each sort of input.
var states = map[string]func(*rig){
	"active": func(r *rig) {
		tx := r.begin(btpxml.Cohesion, "a", "b")
		r.signal(tx, btp.SignalConfirmTransaction, "no XML")
		r.signal(tx, btp.SignalCancelInferiors, btp.Request{Inferiors: btp.Only("b"), ReplyAddress: new(btpxml.HTTPAddress(r.service.url))})
		r.service.hears("", btpxml.InferiorStatuses)
		r.rests(tx, btpxml.StateActive)
	},
	"preparing":  waitingFor(btpxml.Prepare, btp.SignalConfirmTransaction, btpxml.StatePreparing),
	"confirming": waitingFor(btpxml.Confirm, btp.SignalConfirmTransaction, btpxml.StateConfirming),
	"cancelling": waitingFor(btpxml.Cancel, btp.SignalCancelTransaction, btpxml.StateCancelling),
	"confirmed": func(r *rig) {
		for _, tx := range []*client.Transaction{
			r.begin(btpxml.Atom, "a", "b"), r.begin(btpxml.Atom, "one-phase"), r.beginWith(r.outside, btpxml.Atom, deferred, "c", "d"),
		} {
			kit.Must(r.t, tx.Confirm(r.ctx, btp.All()))
			r.ends(tx, btp.Confirmed)
		}
	},
	"cancelled": func(r *rig) {
		expiring, abandoned := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{TimeLimit: time.Second}), r.begin(btpxml.Atom, "a")
		kit.Must(r.t, r.temporal.CancelWorkflow(r.ctx, abandoned.ID(), ""))
		r.ends(expiring, btp.Cancelled)
		r.ends(abandoned, btp.Cancelled)
	},
	"mixed": func(r *rig) {
		r.service.script("b", btpxml.Confirm, btpxml.Cancelled)
		tx := r.begin(btpxml.Atom, "a", "b")
		kit.Must(r.t, tx.Decide(r.ctx, btp.All()))
		r.ends(tx, btp.Mixed)
		r.post(report(btpxml.Hazard, tx.ID(), "a"))
		r.ends(tx, btp.Mixed)
		kit.Must(r.t, r.gateway.Resolve(r.ctx, tx.ID(), "", "refunded"))
		kit.Must(r.t, r.temporal.GetWorkflow(r.ctx, payload.UnresolvedID(tx.ID()), "").Get(r.ctx, nil))
	},
	"revived": func(r *rig) {
		tx := r.halfDelivered()
		r.post(report(btpxml.Confirmed, tx.ID(), "b"))
		r.ends(tx, btp.Confirmed)
	},
	"continued": func(r *rig) {
		tx := r.begin(btpxml.Atom, "a")
		for len(r.runs.of(tx.ID())) < 2 {
			r.fatten(tx)
		}
		kit.Must(r.t, tx.Confirm(r.ctx, btp.All()))
		r.ends(tx, btp.Confirmed)
	},
	"inner": func(r *rig) {
		prepared, order := r.under("a")
		order(btpxml.PrepareInferiors)
		r.rests(prepared, btpxml.StatePrepared)
		confirmed, order := r.under("b", "c")
		order(btpxml.ConfirmTransaction)
		r.ends(confirmed, btp.Confirmed)
		resigned, order := r.under()
		order(btpxml.PrepareInferiors)
		r.rests(resigned, btpxml.StateResigned)
	},
	"moved": func(r *rig) {
		other, tx, frozen := r.elsewhere(), r.begin(btpxml.Atom, "a"), r.begin(btpxml.Atom, "b")
		r.export(frozen, other.url)
		other.adopt(r.export(tx, other.url))
		r.ends(tx, btp.Moved)
		r.rests(frozen, btpxml.StateInaccessible)
		other.save("imported")
	},
}

func waitingFor(unanswered btpxml.Kind, signal string, state btpxml.State) func(*rig) {
	return func(r *rig) {
		r.service.script("b", unanswered, silence)
		tx := r.begin(btpxml.Atom, "a", "b")
		r.signal(tx, signal, nil)
		kit.Eventually(r.t, "a repeat", func() bool { return r.query(tx).Inferiors[1].Delivery.Attempts > 1 })
		r.rests(tx, state)
	}
}

func TestEveryState(t *testing.T) {
	t.Parallel()
	for name, reach := range states {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			reach(r)
			r.save(name)
		})
	}
}

// save writes the rig's histories if asked to, without the name of the machine.
func (r *rig) save(name string) {
	if *record == "" {
		return
	}
	dir := filepath.Join("..", "..", "..", "..", "workflows", "testdata", "histories")
	kit.Must(r.t, os.MkdirAll(dir, 0o755))
	for at, run := range r.runs.of("") {
		if history := histories.Replayable(r.history(run)); len(history.GetEvents()) > 0 {
			kit.Must(r.t, histories.Save(filepath.Join(dir, fmt.Sprintf("%s-%s-%d.json.gz", *record, name, at+1)), history))
		}
	}
}
