package carrier

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

var (
	errTooManyLarge = errors.New("the response is large, and too many other large ones are being read")
	errGaveWay      = errors.New("the response is large and slow, and had to give way to another")
)

// largeReads bounds how many large responses are read at once. When every slot is taken, a slow read gives
// way to a new one, so that no peer can use up what the others need.
type largeReads struct {
	mu sync.Mutex
	// reading is in the order of admission.
	reading []*bodyReader
}

// bodyReader reads one response's body, and notes when it last gave anything.
type bodyReader struct {
	body io.Reader
	peer endpoint
	// giveUp ends the request.
	giveUp context.CancelCauseFunc

	admitted     time.Time
	lastProgress atomic.Pointer[time.Time]
}

func (b *bodyReader) Read(into []byte) (int, error) {
	n, err := b.body.Read(into)
	b.lastProgress.Store(new(time.Now()))
	return n, err
}

// admit waits for a slot, which leave gives back.
func (l *largeReads) admit(ctx context.Context, b *bodyReader) error {
	deadline := time.Now().Add(largeResponseWait)
	for !l.tryAdmit(time.Now(), b) {
		if time.Now().After(deadline) {
			return errTooManyLarge
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(largeResponsePoll):
		}
	}
	return nil
}

func (l *largeReads) tryAdmit(now time.Time, b *bodyReader) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.reading) >= maxLargeResponses {
		at := l.nextToGiveWay(now, b.peer)
		if at < 0 {
			return false
		}
		l.reading[at].giveUp(errGaveWay)
		l.reading = slices.Delete(l.reading, at, at+1)
	}
	b.admitted = now
	b.lastProgress.Store(&now)
	l.reading = append(l.reading, b)
	return true
}

// nextToGiveWay returns the index of a read that has stalled, or that has had its turn while its peer holds
// more slots than the newcomer's. It returns -1 if there is none.
func (l *largeReads) nextToGiveWay(now time.Time, newcomer endpoint) int {
	slots := map[endpoint]int{}
	for _, b := range l.reading {
		slots[b.peer]++
	}
	return slices.IndexFunc(l.reading, func(b *bodyReader) bool {
		stalled := now.Sub(*b.lastProgress.Load()) >= largeResponseTurn
		return stalled || (slots[b.peer] > slots[newcomer] && now.Sub(b.admitted) >= largeResponseTurn)
	})
}

func (l *largeReads) leave(b *bodyReader) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.reading = slices.DeleteFunc(l.reading, func(other *bodyReader) bool { return other == b })
}
