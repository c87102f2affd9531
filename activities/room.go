package activities

import (
	"container/list"
	"context"
	"fmt"
	"sync"
	"time"
)

var (
	errShed    = fmt.Errorf("not sent this time: the limit of %d requests in flight is reached", maxLoad)
	errEvicted = fmt.Errorf("no answer yet, and given up to stay within the limit of %d requests in flight", maxLoad)
)

// room bounds the requests in flight without making any wait: when it is full, one that has been
// waiting for its peer gives way. So hung peers cannot keep healthy ones out.
type room struct {
	capacity int

	mu   sync.Mutex
	load int
	// Both hold seats, oldest first.
	fresh, repeated list.List
}

// seat is one request's place in the room.
type seat struct {
	load  int
	fresh bool
	evict context.CancelCauseFunc

	since time.Time
	place *list.Element // nil once it has left
}

// enter fails only for a repeated request, when no other has had a fair turn yet.
func (r *room) enter(s *seat) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.load > 0 && r.load+s.load > r.capacity {
		other := r.givesWayTo(s)
		if other == nil {
			return false
		}
		r.remove(other)
		other.evict(errEvicted)
	}
	r.load += s.load
	s.since, s.place = time.Now(), r.queue(s).PushBack(s)
	return true
}

func (r *room) givesWayTo(s *seat) *seat {
	for _, queue := range []*list.List{&r.repeated, &r.fresh} {
		if front := queue.Front(); front != nil {
			if oldest := front.Value.(*seat); s.fresh || time.Since(oldest.since) >= fairTurn {
				return oldest
			}
		}
	}
	return nil
}

func (r *room) leave(s *seat) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.place != nil {
		r.remove(s)
	}
}

func (r *room) remove(s *seat) {
	r.queue(s).Remove(s.place)
	r.load -= s.load
	s.place = nil
}

func (r *room) queue(s *seat) *list.List {
	if s.fresh {
		return &r.fresh
	}
	return &r.repeated
}
