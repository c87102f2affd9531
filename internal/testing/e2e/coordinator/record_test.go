package coordinator

import (
	"flag"
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode"

	historypb "go.temporal.io/api/history/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var record = flag.String("record", "", "keep the tests' histories and node states, under this `release` name")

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
	},
	"steps-continued": func(r *rig) {
		h := r.restHotel().answers(steps.Confirm, http.StatusServiceUnavailable)
		tx := r.named().start(atomOf(steps.Prepare, h.inferior("hotel"), card("card", "1")))
		tx.prepared(2)
		tx.send(btp.SignalConfirmTransaction, "{}")
		tx.until("the card has confirmed", func(s btp.Status) bool { return s.Inferiors[1].Status == btpxml.StateConfirmed })
		for len(r.runs.of(tx.id)) < 2 {
			kit.Must(r.t, r.temporal.SignalWorkflow(r.ctx, tx.id, "", btp.SignalPrepareInferiors, make([]byte, 1<<20)))
			tx.until("the signal has been read", func(btp.Status) bool { return true })
		}
		h.answers(steps.Confirm, http.StatusOK)
		kit.Must(r.t, r.gateway.Retry(r.ctx, tx.id))
		tx.endsAs(btp.Confirmed)
	},
	"restored": func(r *rig) {
		undecided, decided := r.begin(btpxml.Atom, "a", "b"), r.halfConfirmed(client.BeginOptions{})
		holding := r.named().start(atomOf(steps.Prepare, r.restHotel().inferior("hotel"), card("card", "1")))
		holding.prepared(2)
		r.stop()
		backedUp := time.Now().UTC()
		kit.Must(r.t, r.gateway.RaiseRestoreAlarm(r.ctx, backedUp))
		for _, id := range []string{undecided.ID(), decided.ID(), holding.id} {
			kit.Must(r.t, r.gateway.RecordRestore(r.ctx, id, backedUp))
		}
		r.start()
		holding.until("it needs attention", func(s btp.Status) bool { return s.Attention != "" })
		holding.send(btp.SignalConfirmTransaction, "{}")
		holding.until("it has confirmed", func(s btp.Status) bool { return s.Outcome == btp.Confirmed })
		kit.Must(r.t, r.gateway.Resolve(r.ctx, holding.id, "", "the books agree"))
		kit.Must(r.t, undecided.Cancel(r.ctx))
		r.post(report(btpxml.Confirmed, decided.ID(), "late"))
		r.ends(decided, btp.Confirmed)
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
			reach(newCardsRig(t, &cards{}))
		})
	}
}

// maxRecordedEvents leaves out the runs of tests that are about size.
const maxRecordedEvents = 250

var (
	capitalisedWord = regexp.MustCompile(`[A-Z][a-z]+`)
	// recordedHelpers holds the outlines of the saved runs that are no node's.
	recordedHelpers sync.Map
)

// repeatsAHelper tells whether a run that is no node's has the same type and events as one that has been saved.
func repeatsAHelper(history *historypb.History) bool {
	outline := history.GetEvents()[0].GetWorkflowExecutionStartedEventAttributes().GetWorkflowType().GetName()
	if outline == payload.NodeWorkflow {
		return false
	}
	for _, event := range history.GetEvents() {
		outline += " " + event.GetEventType().String()
	}
	_, repeats := recordedHelpers.LoadOrStore(outline, true)
	return repeats
}

// save writes the rig's histories if asked to, under the name of its test. Those that need a codec are left out.
func (r *rig) save() {
	if *record == "" || r.converter != nil || r.t.Failed() {
		return
	}
	name := capitalisedWord.ReplaceAllString(strings.TrimPrefix(r.t.Name(), "Test"), " $0 ")
	words := strings.FieldsFunc(strings.ToLower(name), func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) })
	prefix := filepath.Join("..", "..", "..", "..", "workflows", "testdata", "histories", *record+"-"+strings.Join(words, "-"))
	for _, run := range r.runs.of("") {
		history := histories.Replayable(r.history(run))
		if count := len(history.GetEvents()); count == 0 || count > maxRecordedEvents || repeatsAHelper(history) {
			continue
		}
		// A test may have several rigs, which number their files together.
		earlier, err := filepath.Glob(prefix + "-[0-9]*.json.gz")
		kit.Must(r.t, err)
		kit.Must(r.t, histories.Save(fmt.Sprintf("%s-%d.json.gz", prefix, len(earlier)+1), history))
	}
}
