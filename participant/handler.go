package participant

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// hearing is one message on its way to its answer.
type hearing struct {
	step
	message btpxml.Message
	answers []btpxml.Message
}

// ServeHTTP takes BTP messages from Superiors, and answers on the response. While the database fails,
// the answer is 503 and the Superior asks again.
func (s *Service[T]) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	messages, ok := carrier.ReadRequest(w, r, maxRequestBytes)
	if !ok {
		return
	}
	var hearings []*hearing
	var steps []*step
	for _, group := range messages {
		for _, m := range group.Members() {
			h := s.hear(m)
			if hearings = append(hearings, h); h.event != nil {
				steps = append(steps, &h.step)
			}
		}
	}
	ctx := joinTrace(r)
	s.drive(ctx, steps...)
	for _, st := range steps {
		if st.err != nil && ctx.Err() == nil {
			s.log.complain("a Superior's message could not be recorded", st.err)
		}
	}
	if len(steps) > 0 && !slices.ContainsFunc(steps, func(st *step) bool { return st.err == nil }) {
		carrier.WriteError(w, http.StatusServiceUnavailable, "the participant cannot use its database")
		return
	}
	var response protocol.Response
	for _, h := range hearings {
		response.Answer(h.message, h.reply()...)
	}
	s.forward(ctx, response.Forward)
	carrier.WriteMessages(w, response.Replies)
}

// hear returns a hearing with an event, or else with its answers.
func (s *Service[T]) hear(m btpxml.Message) *hearing {
	h := &hearing{message: m, step: step{id: m.InferiorID}}
	if m.Kind == btpxml.RequestStatus {
		h.id = m.TargetID
	}
	if fault, refused := s.screen(&h.message); refused {
		if m.Kind != btpxml.Fault {
			h.answers = append(h.answers, fault)
		}
		return h
	}
	m = h.message
	h.event = func(now time.Time, r *row) error {
		switch {
		case m.Kind == btpxml.RequestStatus:
		case r.Inferior != nil:
			r.Inferior.Receive(now, m)
		case !r.exists() && s.store.reusable(r.id):
			// The Superior takes "unknown" for an end, so no late request may start this Inferior.
			r.Version = recordVersion
		}
		return nil
	}
	h.finish = func(now time.Time, r *row) {
		if r.Inferior != nil {
			h.answers = r.Inferior.Answer(now, m)
			return
		}
		unrouted := m
		unrouted.ReplyAddress = nil
		h.answers = protocol.NoRecord(unrouted).Replies
	}
	return h
}

// screen returns the FAULT for a message that must have no effect, and drops the addresses that may not be called.
func (s *Service[T]) screen(m *btpxml.Message) (fault btpxml.Message, refused bool) {
	var err error
	if m.ReplyAddress != nil {
		if err = s.peers.Check(*m.ReplyAddress); err != nil {
			m.ReplyAddress = nil
		}
	}
	if err == nil {
		m.NewAddresses, err = s.allowed(m.NewAddresses)
	}
	switch {
	case err != nil:
		return protocol.Fault(*m, btpxml.FaultGeneral, "%v", err), true
	case protocol.Sender(*m) != protocol.FromSuperior && m.Kind != btpxml.RequestStatus && m.Kind != btpxml.Fault:
		return protocol.Fault(*m, btpxml.FaultGeneral, "this is a Participant, which does not take %s", m.Kind.Name()), true
	}
	return protocol.Unsupported(*m, s.config.Understands)
}

// reply says "inaccessible" for one message that failed in an envelope whose others did not.
func (h *hearing) reply() []btpxml.Message {
	switch {
	case h.err == nil:
		return h.answers
	case h.message.Kind == btpxml.RequestStatus:
		return []btpxml.Message{{Kind: btpxml.Status, ResponderID: h.id, State: btpxml.StateInaccessible}}
	case h.message.Kind == btpxml.Fault:
		return nil
	default:
		return []btpxml.Message{{Kind: btpxml.InferiorState, InferiorID: h.id, State: btpxml.StateInaccessible}}
	}
}

// forward sends replies to their reply-addresses, once. A requester that gets none asks again.
func (s *Service[T]) forward(ctx context.Context, sends []protocol.Send) {
	ctx, cancel := context.WithTimeout(ctx, carrier.Timeout)
	defer cancel()
	for _, send := range sends {
		_, _ = s.carry(ctx, send.To, send.Message)
	}
}
