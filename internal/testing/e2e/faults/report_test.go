package faults

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
)

type tally map[string]int

func (c tally) String() (lines string) {
	for _, name := range slices.Sorted(maps.Keys(c)) {
		lines += fmt.Sprintf("\n%6d  %s", c[name], name)
	}
	return lines
}

// faultLog counts the faults that have happened. A nil one allows none.
type faultLog struct {
	mu      sync.Mutex
	counts  tally
	stopped bool
}

func (l *faultLog) note(f fault) {
	if f == "" {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.counts == nil {
		l.counts = tally{}
	}
	l.counts[string(f)]++
}

// allows tells whether the proxies and the codec may fail.
func (l *faultLog) allows() bool {
	if l == nil {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return !l.stopped
}

func (l *faultLog) stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped = true
}

func (l *faultLog) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.counts.String()
}

// report logs what came of the deals. It fails a run that proves little, such as one that lists much.
func report(t *testing.T, deals []*deal, b books) {
	t.Helper()
	answers, traits, effects, listed, unreported := tally{}, tally{}, tally{}, tally{}, tally{}
	listedCount := 0
	for _, d := range deals {
		cause := cmp.Or(d.excuse, d.fault, "no fault of its own")
		ending := "ended as told"
		if checkWork(d, b) != nil {
			ending = "split or left prepared"
		}
		switch {
		case d.attention != "":
			listedCount++
			listed[fmt.Sprintf("%s; %s: %q", cmp.Or(d.excuse, "an offer expired"), ending, d.attention)]++
			ending += ", and listed"
		case checkWork(d, b) != nil:
			unreported[string(cause)]++
			ending += ", and NOT listed"
		}
		answers[fmt.Sprintf("told %s: %s", d.told, ending)]++
		for _, name := range d.features() {
			traits[name]++
		}
		for _, i := range d.items {
			effects[prepare] += b[i.Key].prepares
			effects[confirm] += b[i.Key].confirms
			effects[cancel] += b[i.Key].cancels
			if b[i.Key].erased {
				effects["finished, and then erased by a restore"]++
			}
		}
	}
	t.Logf("%d transactions:%s\nof these kinds:%s\nwith these effects:%s\n%d are listed:%s", len(deals), answers, traits, effects, listedCount, listed)
	if len(unreported) > 0 {
		t.Logf("these splits are not reported:%s", unreported)
	}
	if effects[confirm] == 0 || effects[cancel] == 0 {
		t.Error("the run proves nothing without both confirmed and cancelled work")
	}
	if 4*listedCount > len(deals) {
		t.Error("the run proves little, since over a quarter of its transactions are listed")
	}
}
