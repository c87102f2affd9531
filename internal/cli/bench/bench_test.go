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
	for _, c := range Cases() {
		t.Run(c.Name, func(t *testing.T) {
			result, err := Run(t.Context(), c, options())
			if err != nil {
				t.Fatal(err)
			}
			if want := options().Clients * c.units; result.Count != want || result.PerSecond <= 0 || result.P99Ms < result.P50Ms {
				t.Errorf("got %+v, want a count of %d", result, want)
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
