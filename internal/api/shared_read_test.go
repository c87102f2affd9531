package api

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// countingRead takes some time, and returns how often it has been called.
func countingRead(takes time.Duration) *sharedRead[int64] {
	var calls atomic.Int64
	return &sharedRead[int64]{timeout: countsTimeout, maxAge: maxCountsAge, read: func(context.Context) (int64, error) {
		time.Sleep(takes)
		return calls.Add(1), nil
	}}
}

func TestAReadingIsReusedOnlyWhileItIsFresh(t *testing.T) {
	for name, c := range map[string]struct {
		takes, later time.Duration
		readings     int64
	}{
		"at once":                {100 * time.Millisecond, 0, 1},
		"ten times as long":      {100 * time.Millisecond, time.Second, 2},
		"past the age":           {time.Second, maxCountsAge, 2},
		"after a pause of 8 s":   {8 * time.Second, 0, 2},
		"slow, but still recent": {time.Second, time.Second, 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				shared, began := countingRead(c.takes), time.Now()
				_, asOf, err := shared.get(t.Context())
				kit.Must(t, err)
				kit.Equal(t, "the time of the reading", asOf, began)
				time.Sleep(c.later)
				readings, _, err := shared.get(t.Context())
				kit.Must(t, err)
				kit.Equal(t, "the readings", readings, c.readings)
			})
		})
	}
}

func TestCallersShareAReadingThatOneOfThemLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := countingRead(8 * time.Second)
		impatient, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, _, err := shared.get(impatient)
		kit.ErrorIs(t, err, context.DeadlineExceeded)
		var callers sync.WaitGroup
		for range 3 {
			callers.Go(func() {
				if readings, _, err := shared.get(t.Context()); readings != 1 || err != nil {
					t.Errorf("got reading %d and %v, want the first", readings, err)
				}
			})
		}
		callers.Wait()
	})
}
