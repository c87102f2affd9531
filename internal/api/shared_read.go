package api

import (
	"context"
	"sync"
	"time"
)

// reuseFactor says how long an answer is reused, as a multiple of the time that it took to read. Any number
// of open consoles thus keep Temporal busy for a tenth of the time, unless the answer would grow too old.
const reuseFactor = 10

// sharedRead lets the callers that poll share one reading of Temporal.
type sharedRead[T any] struct {
	read func(context.Context) (T, error)
	// timeout bounds one reading. maxAge bounds its reuse, and counts from when it began: a reading that
	// waited out an outage is too old to be reused at all.
	timeout, maxAge time.Duration

	mu     sync.Mutex
	latest *reading[T]
}

// reading is one call of sharedRead.read. Only began may be used before done is closed.
type reading[T any] struct {
	began   time.Time
	done    chan struct{}
	value   T
	err     error
	expires time.Time
}

// get returns the value, and the time at which its reading began.
func (s *sharedRead[T]) get(ctx context.Context) (value T, asOf time.Time, _ error) {
	r := s.current(ctx)
	select {
	case <-r.done:
		return r.value, r.began, r.err
	case <-ctx.Done():
		return value, asOf, ctx.Err()
	}
}

// forget makes the next caller begin a new reading.
func (s *sharedRead[T]) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latest = nil
}

func (s *sharedRead[T]) current(ctx context.Context) *reading[T] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest == nil || s.latest.hasExpired() {
		s.latest = &reading[T]{began: time.Now(), done: make(chan struct{})}
		go s.fill(context.WithoutCancel(ctx), s.latest)
	}
	return s.latest
}

func (s *sharedRead[T]) fill(ctx context.Context, r *reading[T]) {
	defer close(r.done)
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	if r.value, r.err = s.read(ctx); r.err == nil {
		r.expires = r.began.Add(min(reuseFactor*time.Since(r.began), s.maxAge))
	}
}

func (r *reading[T]) hasExpired() bool {
	select {
	case <-r.done:
		return !time.Now().Before(r.expires)
	default:
		return false
	}
}
