package demo

import (
	"errors"
	"net/http"
	"sync"
)

// link carries the BTP messages between one firm and the coordinator. Cutting it lets a story act at an
// exact point of the protocol.
type link struct {
	mu sync.Mutex
	// restored is nil unless the link is cut.
	restored chan struct{}
	// caught hears of a message to the firm that the cut has stopped.
	caught chan struct{}
}

// cut stops all messages until restore. The channel tells when one for the firm has been stopped.
func (l *link) cut() (caught <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.restored = make(chan struct{})
	l.caught = make(chan struct{}, 1)
	return l.caught
}

// restore lets new messages through. Those that were stopped are lost.
func (l *link) restore() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.restored != nil {
		close(l.restored)
		l.restored = nil
	}
}

func (l *link) state() (restored, caught chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.restored, l.caught
}

// inbound stands in front of the firm's handler.
func (l *link) inbound(firm http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		restored, caught := l.state()
		if restored == nil {
			firm.ServeHTTP(w, r)
			return
		}
		select {
		case caught <- struct{}{}:
		default:
		}
		<-restored
		http.Error(w, "the message was lost", http.StatusBadGateway)
	})
}

// RoundTrip carries the firm's own messages.
func (l *link) RoundTrip(r *http.Request) (*http.Response, error) {
	if restored, _ := l.state(); restored != nil {
		return nil, errors.Join(errors.New("the link is cut"), r.Body.Close())
	}
	return http.DefaultTransport.RoundTrip(r)
}
