package activities

import (
	"container/list"
	"context"
	"fmt"
	"sync"
	"time"
)

var (
	errOverLimit = fmt.Errorf("not sent this time: the limit of %d requests in flight is reached", maxLoad)
	errEvicted   = fmt.Errorf("no answer yet, and given up to stay within the limit of %d requests in flight", maxLoad)
)

// inFlightLimiter bounds the requests in flight without making any wait: when it is full, one that has been
// waiting for its peer gives way. So hung peers cannot keep healthy ones out.
type inFlightLimiter struct {
	capacity int

	mu   sync.Mutex
	load int
	// Both hold an *inFlightRequest for each request, oldest first.
	fresh, repeated list.List
}

// inFlightRequest is one request that the limiter counts.
type inFlightRequest struct {
	load  int
	fresh bool
	evict context.CancelCauseFunc

	since   time.Time
	element *list.Element // nil once it has left
}

// enter fails only for a repeated request, when no other has had a fair turn yet.
func (r *inFlightLimiter) enter(s *inFlightRequest) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.load > 0 && r.load+s.load > r.capacity {
		other := r.evictionCandidate(s)
		if other == nil {
			return false
		}
		r.remove(other)
		other.evict(errEvicted)
	}
	r.load += s.load
	s.since = time.Now()
	s.element = r.queue(s).PushBack(s)
	return true
}

func (r *inFlightLimiter) evictionCandidate(s *inFlightRequest) *inFlightRequest {
	for _, queue := range []*list.List{&r.repeated, &r.fresh} {
		if front := queue.Front(); front != nil {
			if oldest := front.Value.(*inFlightRequest); s.fresh || time.Since(oldest.since) >= minRunBeforeEviction {
				return oldest
			}
		}
	}
	return nil
}

func (r *inFlightLimiter) leave(s *inFlightRequest) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.element != nil {
		r.remove(s)
	}
}

func (r *inFlightLimiter) remove(s *inFlightRequest) {
	r.queue(s).Remove(s.element)
	r.load -= s.load
	s.element = nil
}

func (r *inFlightLimiter) queue(s *inFlightRequest) *list.List {
	if s.fresh {
		return &r.fresh
	}
	return &r.repeated
}
