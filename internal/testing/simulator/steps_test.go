package simulator_test

import (
	"os"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/simulator"
)

func TestStepsSeeds(t *testing.T) {
	tally := simulator.Tally{}
	if *only != 0 {
		if err := simulator.RunSteps(*only, tally, os.Stdout); err != nil {
			t.Fatal(err)
		}
		return
	}
	for seed := *first; seed < *first+*seeds; seed++ {
		if err := simulator.RunSteps(seed, tally, nil); err != nil {
			var trace strings.Builder
			_ = simulator.RunSteps(seed, simulator.Tally{}, &trace)
			t.Fatalf("seed %d: %v\nrepeat with: go test ./internal/testing/simulator -run StepsSeeds -seed %[1]d\n%[3]s", seed, err, &trace)
		}
	}
	t.Log(tally)
	for _, what := range []string{
		"decided to confirm", "decided to cancel", "task lost", "continued as new", "terminated", "offer lapsed",
		"hazard: mixed", "hazard: possible", "prepare refused", "prepare not-run", "prepare failed", "cancel failed",
		"prepare unavailable", "prepare must-cancel", "prepare unrepeatable", "prepare pending", "confirm held",
		"cancel not-found", "undo hazard", "final failed", "final refused", "final done", "final answered for",
		"confirmed in order", "report taken", "activity stopped",
		"time limit set anew",
		"started with Inferiors", "reset", "restored", "rewind reported",
	} {
		if tally[what] < int(*seeds/1000) {
			t.Errorf("%q came up only %d times in %d seeds", what, tally[what], *seeds)
		}
	}
	for _, what := range []string{"strict all cancelled", "cancelled instead", "late hold cancelled", "retry of one", "mended", "hold may be left"} {
		if tally[what] < int(*seeds/20_000) {
			t.Errorf("%q came up only %d times in %d seeds", what, tally[what], *seeds)
		}
	}
}
