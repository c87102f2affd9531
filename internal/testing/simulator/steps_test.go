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
		"started with Inferiors", "reset", "restored", "rewind reported",
	} {
		if tally[what] < int(*seeds/1000) {
			t.Errorf("%q came up only %d times in %d seeds", what, tally[what], *seeds)
		}
	}
}

// In this seed a prepare leaves in two tasks, the workflow is terminated, and one copy's refusal reaches the next run.
func TestARefusalFromBeforeATerminationProvesNothing(t *testing.T) {
	if err := simulator.RunSteps(816652, simulator.Tally{}, nil); err != nil {
		t.Fatal(err)
	}
}
