package main

import (
	"os"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// The crash demo runs its own program again as "serve". In a test, that program is the test binary.
func init() {
	if len(os.Args) > 1 && os.Args[1] == "serve" {
		main()
	}
}

func TestTheCrashDemoKillsARealCoordinatorAndReportsABrokenPromise(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	t.Setenv("BTP_TOKEN_FILE", "a setting for some other coordinator")
	shown := launch(t, "", "demo", "crash").exits(t, exitDone).stdout.String()
	rest := strings.Join(strings.Fields(shown), " ")
	for _, text := range []string{
		"is killed", "flight on Monday $189.00 confirmed", "room on Monday $125.00 held",
		"starts on the same data folder", "Airport Hotel CONFIRM", "The first trip is complete",
		"CONTRADICTION", "list --attention", "Trip 2 mixed", "resolve", "Nothing needs attention",
		"flight on Friday $189.00 confirmed", "room on Monday $125.00 confirmed", "room on Friday $125.00 cancelled", "The books agree.",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			t.Fatalf("%q is missing, or out of order, in\n%s", text, shown)
		}
	}
	left, err := os.ReadDir(temp)
	kit.Must(t, err)
	kit.Equal(t, "files left behind", len(left), 0)
}
