package propagation

import (
	"context"
	"net/http"
	"slices"
	"sync"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxCallIDBytes bounds the value of a CallHeader that is sent back.
const maxCallIDBytes = 128

// ServedCall is a call as its service sees it. If the caller has sent a CallHeader, the reply ends in a
// report that repeats it, names the work that enrolled by itself, and may say that the call's key was
// honoured. That is so only if all the work of the call, in further services too, follows from the key.
type ServedCall struct {
	superiorID string
	id         string
	// keys has a seed if the call has a key.
	keys keyMaker

	mu sync.Mutex
	// unkeyed says that a repeat of the call might do some work again.
	unkeyed bool
	// furtherWork is the work that further services have named.
	furtherWork []string
}

// Serve is With for the handler of a request.
func Serve(ctx context.Context, h http.Header, btpContext btpxml.Message, sink Sink) (context.Context, *ServedCall) {
	s := &ServedCall{superiorID: btpContext.SuperiorID}
	if id := h.Get(CallHeader); len(id) <= maxCallIDBytes {
		s.id = id
	}
	key := h.Get(KeyHeader)
	s.keys.seed = key
	// A gateway may have removed or replaced the key that the caller sent.
	s.unkeyed = key == "" || s.id != callIDOf(key)
	return context.WithValue(ctx, transactionKey{}, transaction{context: btpContext, sink: sink, served: s}), s
}

// callIDOf returns the CallHeader for a keyed call. Each repeat has the same one, since a gateway may
// rightly answer it with the first response.
func callIDOf(key string) string { return digest("call", key) }

// NoteUnkeyedWork says that the handler which ctx belongs to may do work that its call's key does not cover.
func NoteUnkeyedWork(ctx context.Context) {
	if t, _ := transactionIn(ctx); t.served != nil {
		t.served.noteFurtherCall(true, nil)
	}
}

func (s *ServedCall) noteFurtherCall(unkeyed bool, work []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unkeyed = s.unkeyed || unkeyed
	s.furtherWork = append(s.furtherWork, work...)
}

// WithReport adds the report to the replies, if the caller can read one. ownWork is what the handler
// itself has joined or enrolled.
func (s *ServedCall) WithReport(replies []btpxml.Message, ownWork []string) []btpxml.Message {
	if s.id == "" {
		return replies
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	oneShot := map[string]bool{}
	for _, id := range enrolledIn(replies) {
		oneShot[id] = true
	}
	report := protocol.CallReport{Key: s.id}
	report.Work = slices.DeleteFunc(slices.Concat(ownWork, s.furtherWork), func(id string) bool { return oneShot[id] })
	// A handler that did no work may have skipped what an earlier copy of the call did.
	report.Honoured = !s.unkeyed && len(oneShot)+len(report.Work) > 0
	return slices.Concat(replies, report.Messages(s.superiorID))
}

// WithFailureReport is WithReport for a handler that has failed, which proves nothing.
func (s *ServedCall) WithFailureReport(replies []btpxml.Message) []btpxml.Message {
	if s.id == "" {
		return replies
	}
	return slices.Concat(replies, protocol.CallReport{Key: s.id}.Messages(s.superiorID))
}

// WriteHeader sets the ReplyHeader, in the most compact form that the caller can read.
func (s *ServedCall) WriteHeader(h http.Header, replies []btpxml.Message) error {
	if s.id == "" {
		return WriteHeader(h, ReplyHeader, replies...)
	}
	return writeCompactReply(h, replies)
}
