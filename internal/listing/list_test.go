package listing

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
)

const (
	runCompleted  = enums.WORKFLOW_EXECUTION_STATUS_COMPLETED
	runContinued  = enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW
	runTerminated = enums.WORKFLOW_EXECUTION_STATUS_TERMINATED
)

var (
	activeRow    = payload.Summary{State: btpxml.StateActive}
	confirmedRow = payload.Summary{State: btpxml.StateConfirmed, Outcome: btp.Confirmed}
	resolvedRow  = payload.Summary{State: btpxml.StateHazard, Outcome: btp.Mixed}
	troubledRow  = payload.Summary{State: btpxml.StateHazard, Outcome: btp.Mixed, Attention: "unresolved"}
)

// step moves a node on in one of the ways that add or close a run.
func (x *modelIndex) step(id string, now time.Time, dice *rand.Rand) {
	run, unresolved := x.latest[id], x.latest[payload.UnresolvedID(id)]
	switch roll := dice.IntN(4); {
	case run.summary == troubledRow:
		x.start(id, payload.NodeWorkflow, now, resolvedRow).end(runCompleted, now)
		unresolved.end(runCompleted, now)
	case !run.key.Closed.Equal(stillOpen):
		x.start(id, payload.NodeWorkflow, now, run.summary)
	case roll == 0:
		run.end(runContinued, now)
		x.start(id, payload.NodeWorkflow, now, run.summary)
	case roll == 1:
		run.end(runTerminated, now)
	case roll == 2 && run.summary == activeRow:
		run.summary = confirmedRow
		run.end(runCompleted, now)
	default:
		run.summary = troubledRow
		run.end(runCompleted, now)
		x.start(payload.UnresolvedID(id), payload.UnresolvedWorkflow, now, troubledRow)
	}
}

func TestListShowsEachNodeOnceWhileNodesChange(t *testing.T) {
	const nodes = 80
	for seed := range uint64(60) {
		x, dice, now := newModelIndex(), rand.New(rand.NewPCG(seed, 0)), time.Now().Add(-time.Hour)
		for n := range nodes {
			x.start(modelID(n), payload.NodeWorkflow, now.Add(-time.Duration(dice.IntN(1+int(seed)))*time.Second), activeRow)
		}
		churn := func(steps int) {
			for range steps {
				now = now.Add(time.Millisecond)
				x.step(modelID(dice.IntN(nodes)), now, dice)
			}
		}
		churn(dice.IntN(3 * nodes))
		now = time.Now().Add(time.Hour)
		shown := map[string]int{}
		for _, row := range x.walk(t, Filter{Limit: 1 + dice.IntN(20)}, func() { churn(10) }) {
			shown[row.ID]++
		}
		for n := range nodes {
			if shown[modelID(n)] != 1 {
				t.Errorf("seed %d: node %d shows %d times", seed, n, shown[modelID(n)])
			}
		}
	}
}

func TestListFilters(t *testing.T) {
	x, old, recent := newModelIndex(), time.Now().Add(-48*time.Hour), time.Now().Add(-time.Minute)
	began := func(s payload.Summary, at time.Time) payload.Summary { s.Began = at; return s }
	x.start("active", payload.NodeWorkflow, recent, activeRow)
	x.start("unreadable", payload.NodeWorkflow, recent, payload.Summary{})
	x.start("stuck", payload.NodeWorkflow, old, payload.Summary{State: btpxml.StateConfirming, Attention: "failing"})
	x.start("confirmed", payload.NodeWorkflow, recent, confirmedRow).end(runCompleted, recent)
	x.start("terminated", payload.NodeWorkflow, old, activeRow).end(runTerminated, old)
	x.start("retried", payload.NodeWorkflow, old, activeRow).end(runTerminated, old)
	x.start("retried", payload.NodeWorkflow, recent, began(confirmedRow, old)).end(runCompleted, recent)
	x.start(payload.UnresolvedID("kept"), payload.UnresolvedWorkflow, old, troubledRow)
	x.start("resolved", payload.NodeWorkflow, old, troubledRow).end(runCompleted, old)
	x.start(payload.UnresolvedID("resolved"), payload.UnresolvedWorkflow, old.Add(time.Second), troubledRow).end(runCompleted, recent)
	x.start("resolved", payload.NodeWorkflow, recent, began(resolvedRow, old)).end(runCompleted, recent)
	x.start("another", "SomeoneElse", recent, activeRow)

	for filter, want := range map[Filter]string{
		{}:                                "active confirmed kept resolved retried stuck terminated unreadable",
		{Attention: true}:                 "kept stuck terminated",
		{State: "open"}:                   "active stuck unreadable",
		{State: "in-doubt"}:               "stuck",
		{State: "active"}:                 "active terminated",
		{State: "confirmed"}:              "confirmed retried",
		{State: "mixed", Limit: 1}:        "kept resolved",
		{State: "mixed", Attention: true}: "kept",
		{NewerThan: time.Hour}:            "active confirmed unreadable",
		{OlderThan: time.Hour, Limit: 2}:  "kept resolved retried stuck terminated",
		{OlderThan: 100 * time.Hour}:      "",
	} {
		var ids []string
		for _, row := range x.walk(t, filter, func() {}) {
			ids = append(ids, row.ID)
		}
		if got := strings.Join(slices.Sorted(slices.Values(ids)), " "); got != want {
			t.Errorf("%+v gives %q, want %q", filter, got, want)
		}
	}
	if counts, err := New(gateway.New(x, gateway.Options{})).Counts(t.Context()); err != nil || counts != (Counts{Open: 3, InDoubt: 1, Attention: 3, AtLeast: true, Unreadable: 1}) {
		t.Errorf("the counts are %+v, %v", counts, err)
	}
}

func TestListKeepsAnImportedIdentifierOutOfQueries(t *testing.T) {
	const id = "urn:imported:' OR WorkflowId != '"
	x, old := newModelIndex(), time.Now().Add(-time.Hour)
	x.start(id, payload.NodeWorkflow, old, activeRow).end(runTerminated, old)
	x.start(modelID(1), payload.NodeWorkflow, old, activeRow)
	rows := x.walk(t, Filter{Limit: 1}, func() { x.start(id, payload.NodeWorkflow, time.Now().Add(time.Hour), activeRow) })
	if len(rows) != 2 || rows[1].ID != id || !rows[1].Open {
		t.Errorf("the rows are %+v", rows)
	}
}

func TestListDoesBoundedWork(t *testing.T) {
	x, old := newModelIndex(), time.Now().Add(-time.Hour)
	const bound = 10_000
	for n := range 3 * bound {
		if run := x.start(modelID(n), payload.NodeWorkflow, old.Add(time.Duration(n)*time.Millisecond), activeRow); n < 2*bound {
			run.summary = confirmedRow
			run.end(runCompleted, run.key.Started)
		}
	}
	for filter, most := range map[Filter]int64{
		{}: 7, {State: "cancelled"}: 40, {Attention: true}: 40, {State: "prepared"}: 40, {Search: "nothing"}: 45,
	} {
		t.Run(fmt.Sprint(filter.State, filter.Attention, filter.Search), func(t *testing.T) {
			x.requests.Store(0)
			lister := New(gateway.New(x, gateway.Options{}))
			lister.maxScanned = bound
			listing, err := lister.List(t.Context(), filter)
			if err != nil || listing.Next == "" || x.requests.Load() > most {
				t.Errorf("got %d requests, want at most %d; next %q, %v", x.requests.Load(), most, listing.Next, err)
			}
			if stopped := !listing.StoppedAt.IsZero(); stopped != (len(listing.Rows) == 0) {
				t.Errorf("a page of %d rows says that it stopped at %s", len(listing.Rows), listing.StoppedAt)
			}
			filter.Page = listing.Next
			filter.NewerThan = time.Hour
			if _, err := New(gateway.New(x, gateway.Options{})).List(t.Context(), filter); !errors.As(err, new(*gateway.RefusalError)) {
				t.Errorf("a page was taken with another filter: %v", err)
			}
		})
	}
}

func TestOneThatNeedsAttentionAmongManyOpenOnesIsOnTheOnlyPage(t *testing.T) {
	x, old := newModelIndex(), time.Now().Add(-time.Hour)
	x.start("stuck", payload.NodeWorkflow, old, payload.Summary{State: btpxml.StateConfirming, Attention: "failing"})
	for n := range 10_000 {
		x.start(modelID(n), payload.NodeWorkflow, old.Add(time.Duration(1+n)*time.Millisecond), activeRow)
	}
	page, err := New(gateway.New(x, gateway.Options{})).List(t.Context(), Filter{Attention: true})
	if err != nil || len(page.Rows) != 1 || page.Next != "" && page.StoppedAt.IsZero() {
		t.Errorf("got %+v, %v", page, err)
	}
}

func TestAListNeverEndsOnAnEmptyPage(t *testing.T) {
	x, old := newModelIndex(), time.Now().Add(-time.Hour)
	for n := range 12 {
		run := x.start(modelID(n), payload.NodeWorkflow, old.Add(time.Duration(n)*time.Second), activeRow)
		if n%3 == 0 {
			run.summary = confirmedRow
			run.end(runCompleted, run.key.Started)
		}
	}
	for state, rows := range map[string]int{"": 12, "open": 8, "active": 8, "confirmed": 4} {
		for limit := 1; limit <= 12; limit++ {
			pages := 0
			x.walk(t, Filter{State: state, Limit: limit}, func() { pages++ })
			if want := (rows + limit - 1) / limit; pages != want {
				t.Errorf("%d rows in the state %q take %d pages of %d, want %d", rows, state, pages, limit, want)
			}
		}
	}
}

func TestALargeNodeThatCannotBeReadCountsAsPartlySearched(t *testing.T) {
	x, large := newModelIndex(), payload.Summary{State: btpxml.StateActive, Inferiors: 1000}
	for n := range maxDeepSearches + 5 {
		x.start(modelID(n), payload.NodeWorkflow, time.Now().Add(-time.Hour), large)
	}
	page, err := New(gateway.New(x, gateway.Options{})).List(t.Context(), Filter{Search: "hotel"})
	if err != nil || len(page.Rows) != 0 || page.PartlySearched != maxDeepSearches+5 {
		t.Errorf("got %+v, %v", page, err)
	}
}

func TestAQueryThatTemporalRefusesIsNoOutage(t *testing.T) {
	for err, refused := range map[error]bool{
		serviceerror.NewInvalidArgument("invalid query"): true,
		serviceerror.NewPermissionDenied("denied", ""):   true,
		serviceerror.NewUnavailable("down"):              false,
	} {
		if _, got := errors.AsType[*gateway.RefusalError](listingError(err)); got != refused {
			t.Errorf("%v is a refusal: got %t", err, got)
		}
	}
}

func TestCountingTerminatedRunsTakesFewRequests(t *testing.T) {
	const terminated, retried = 3000, 1000
	x := newModelIndex()
	old := time.Now().Add(-time.Hour)
	for n := range terminated {
		x.start(modelID(n), payload.NodeWorkflow, old, activeRow).end(runTerminated, old)
	}
	for n := range retried {
		x.start(modelID(n), payload.NodeWorkflow, old.Add(time.Second), confirmedRow).end(runCompleted, old.Add(time.Second))
	}
	counts, err := New(gateway.New(x, gateway.Options{})).Counts(t.Context())
	if err != nil || counts != (Counts{Attention: terminated - retried}) || x.requests.Load() > 25 {
		t.Errorf("the counts are %+v after %d requests, %v", counts, x.requests.Load(), err)
	}
}

func TestAWorkerThatHasStoppedPollingIsNoWorker(t *testing.T) {
	x := newModelIndex()
	x.start("open", payload.NodeWorkflow, time.Now().Add(-time.Hour), activeRow)
	for age, want := range map[time.Duration]int{time.Minute: 0, 3 * time.Minute: 1} {
		x.pollAge = age
		if rows := x.walk(t, Filter{Attention: true}, func() {}); len(rows) != want {
			t.Errorf("%s after the last poll, the rows are %+v", age, rows)
		}
	}
}

func TestMixedOutcomesComeFirstAmongThoseThatNeedAttention(t *testing.T) {
	x := newModelIndex()
	old := time.Now().Add(-time.Hour)
	x.start(payload.UnresolvedID("mixed"), payload.UnresolvedWorkflow, old, troubledRow)
	x.start("stuck", payload.NodeWorkflow, old.Add(time.Minute), payload.Summary{State: btpxml.StateConfirming, Attention: "failing"})
	// This one was terminated before it had a memo, and its node's own workflow is gone.
	x.start(payload.UnresolvedID("bare"), payload.UnresolvedWorkflow, old, payload.Summary{}).end(runTerminated, old)
	for _, limit := range []int{1, 10} {
		var ids []string
		for _, row := range x.walk(t, Filter{Attention: true, Limit: limit}, func() {}) {
			ids = append(ids, row.ID)
		}
		if got := strings.Join(ids, " "); got != "mixed stuck bare" {
			t.Errorf("with pages of %d, the order is %q", limit, got)
		}
	}
}
