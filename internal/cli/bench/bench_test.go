package bench

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"
)

func options() Options {
	return Options{Clients: 2, TaskQueue: "test", Logger: slog.New(slog.DiscardHandler)}
}

func caseNamed(name string) Case {
	cases := Cases()
	return cases[slices.IndexFunc(cases, func(c Case) bool { return c.Name == name })]
}

func startTestRig(t testing.TB) *rig {
	t.Helper()
	r, err := startRig(t.Context(), options(), false)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.stop)
	return r
}

func TestEveryCaseCountsWhatItsPeersConfirmed(t *testing.T) {
	exact := map[string]Cost{"floor": {WorkflowTasks: 1, Events: 5, Actions: 1}}
	for _, c := range Cases() {
		t.Run(c.Name, func(t *testing.T) {
			result, err := Run(t.Context(), c, options())
			if err != nil {
				t.Fatal(err)
			}
			want := options().Clients * c.units
			if c.overloads {
				want = 1 // in no time, only the first is offered
			}
			if result.Count != want || result.PerSecond <= 0 || result.P99Ms < result.P50Ms {
				t.Errorf("got %+v, want a count of %d", result, want)
			}
			t.Logf("%+v", result.Cost)
			if cost, known := exact[c.Name]; known && result.Cost != cost {
				t.Errorf("got %+v, want %+v", result.Cost, cost)
			}
			if result.WorkflowTasks < 1 || result.Actions < 1 || (c.Name == "workflow-steps" && result.Events > 50) {
				t.Errorf("the cost is %+v", result.Cost)
			}
		})
	}
}

func TestATransactionThatReachesNoPeerDoesNotCount(t *testing.T) {
	idle := Case{units: 1, peers: 2, run: func(ctx context.Context, r *rig, _ int) error { return runEmpty(ctx, r, 1) }}
	_, err := startTestRig(t).measure(t.Context(), idle, options())
	if err == nil || !strings.Contains(err.Error(), "confirmed 0 times") {
		t.Errorf("got %v", err)
	}
}
