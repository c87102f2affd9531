package simulator_test

import (
	"flag"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/simulator"
)

var (
	seeds = flag.Uint64("seeds", 20_000, "how many seeds to run")
	first = flag.Uint64("first", 1, "the first seed to run")
	only  = flag.Uint64("seed", 0, "run this seed alone, and print its trace")
)

// hardCases each have to come up in any thousand seeds, or the runs prove less than they seem to.
var hardCases = []string{
	"decided to confirm", "decided to cancel", "mixed", "one phase", "one-shot", "deferred begin", "crash", "forgets",
	"confirms alone", "cancels alone", "node imported", "Participant imported", "resolve one", "retry", "abandon",
	"reply lost", "work left out", "store swapped", "record lost", "outcome stated", "named", "failed call stands",
	"begun", "time limit set anew", "waits for the chosen",
	"TRANSACTION_CONFIRMED", "TRANSACTION_CANCELLED", "INFERIOR_STATUSES", "FAULT",
}

func TestSeeds(t *testing.T) {
	tally := simulator.Tally{}
	if *only != 0 {
		if err := simulator.Run(*only, tally, os.Stdout); err != nil {
			t.Fatal(err)
		}
		return
	}
	for seed := *first; seed < *first+*seeds; seed++ {
		if err := simulator.Run(seed, tally, nil); err != nil {
			t.Fatalf("seed %d: %v\nrepeat with: go test ./internal/testing/simulator -run Seeds -seed %[1]d\n%[3]s", seed, err, traceOf(seed))
		}
	}
	for _, what := range slices.Sorted(maps.Keys(tally)) {
		t.Logf("%9d %s", tally[what], what)
	}
	for _, what := range hardCases {
		if tally[what] < int(*seeds/1000) {
			t.Errorf("%q came up only %d times in %d seeds", what, tally[what], *seeds)
		}
	}
}

func TestASeedAlwaysGivesTheSameTrace(t *testing.T) {
	for seed := uint64(1); seed <= 100; seed++ {
		if trace := traceOf(seed); trace == "" || trace != traceOf(seed) {
			t.Fatalf("seed %d gave two traces, or none:\n%s", seed, trace)
		}
	}
}

// traceOf returns a seed's trace, which ends with its failure if it has one.
func traceOf(seed uint64) string {
	var trace strings.Builder
	_ = simulator.Run(seed, simulator.Tally{}, &trace)
	return trace.String()
}

// TestMain spends memory to save time: the runs make much garbage, and keep little.
func TestMain(m *testing.M) {
	debug.SetGCPercent(400)
	m.Run()
}
