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

// incomingMessage is one message from a Superior, with the transition that it causes and its answers.
type incomingMessage struct {
	transition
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
	var incoming []*incomingMessage
	var transitions []*transition
	for _, group := range messages {
		for _, m := range group.Members() {
			in := s.newIncomingMessage(m)
			incoming = append(incoming, in)
			if in.event != nil {
				transitions = append(transitions, &in.transition)
			}
		}
	}
	ctx := joinTrace(r)
	s.runTransitions(ctx, transitions...)
	for _, tr := range transitions {
		if tr.err != nil && ctx.Err() == nil {
			s.log.warnRateLimited("a Superior's message could not be recorded", tr.err)
		}
	}
	if len(transitions) > 0 && !slices.ContainsFunc(transitions, func(tr *transition) bool { return tr.err == nil }) {
		carrier.WriteError(w, http.StatusServiceUnavailable, "the participant cannot use its database")
		return
	}
	var response protocol.Response
	for _, in := range incoming {
		response.Answer(in.message, in.reply()...)
	}
	s.sendToReplyAddresses(ctx, response.Forward)
	carrier.WriteMessages(w, response.Replies)
}

// newIncomingMessage sets the event that a message causes. A message that is refused has none, only answers.
func (s *Service[T]) newIncomingMessage(m btpxml.Message) *incomingMessage {
	in := &incomingMessage{message: m, transition: transition{id: m.InferiorID}}
	if m.Kind == btpxml.RequestStatus {
		in.id = m.TargetID
	}
	if fault, refused := s.checkMessage(&in.message); refused {
		if m.Kind != btpxml.Fault {
			in.answers = append(in.answers, fault)
		}
		return in
	}
	m = in.message
	in.event = func(now time.Time, r *row) error {
		s.receive(now, r, m)
		return nil
	}
	in.finish = func(now time.Time, r *row) { in.answers = s.answer(now, r, m) }
	return in
}

// receive applies a message to its row. REQUEST_STATUS changes nothing, and a stranger cannot make a
// row: only an identifier that this store has issued can be recorded as lost.
func (s *Service[T]) receive(now time.Time, r *row, m btpxml.Message) {
	switch {
	case m.Kind == btpxml.RequestStatus:
	case r.Inferior != nil:
		r.Inferior.Receive(now, m)
	case r.Lost:
		r.Ended = time.Time{} // even once resolved, the row stays for as long as the Superior asks
	case !r.exists():
		switch s.store.explainAbsence(now, r.id) {
		case lost:
			r.record = record{Version: lostRecordVersion, Lost: true}
		case ofAnotherStore:
			s.log.countAnotherStore()
		case forgotten:
		}
	}
}

// answer returns what goes on the response to a message that has been received.
func (s *Service[T]) answer(now time.Time, r *row, m btpxml.Message) []btpxml.Message {
	if r.Inferior == nil {
		m.ReplyAddress = nil
		answers := protocol.NoRecord(m).Replies
		// After CONFIRM, the Superior takes "unknown" for done. So it needs proof.
		unproved := r.Lost || !r.exists() && s.store.explainAbsence(now, r.id) != forgotten
		if unproved && len(answers) > 0 {
			return inaccessible(m, r.id)
		}
		return answers
	}
	answers := r.Inferior.Answer(now, m)
	if len(answers) == 0 && r.Error != "" && slices.Contains(taskOrders, m.Kind) {
		// The Superior repeats its message, and shows the FAULT to its operator. It may be another
		// company's, so the callback's own error stays in the service's log.
		m.SuperiorID = r.Inferior.SuperiorID
		return []btpxml.Message{protocol.Fault(m, btpxml.FaultGeneral,
			"the service's %s callback has failed, and is being tried again; the service's log has the cause", r.task())}
	}
	return answers
}

// taskOrders are the messages that are answered once a callback has succeeded.
var taskOrders = []btpxml.Kind{btpxml.Prepare, btpxml.Confirm, btpxml.ConfirmOnePhase, btpxml.Cancel}

// checkMessage returns the FAULT for a message that must have no effect, and drops the addresses that
// may not be called.
func (s *Service[T]) checkMessage(m *btpxml.Message) (fault btpxml.Message, refused bool) {
	var err error
	if m.ReplyAddress != nil {
		if err = s.peers.Check(*m.ReplyAddress); err != nil {
			m.ReplyAddress = nil
		}
	}
	if err == nil {
		m.NewAddresses, err = s.allowedAddresses(m.NewAddresses)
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
func (in *incomingMessage) reply() []btpxml.Message {
	if in.err != nil {
		return inaccessible(in.message, in.id)
	}
	return in.answers
}

// inaccessible answers that nothing can be said of an Inferior now.
func inaccessible(m btpxml.Message, id string) []btpxml.Message {
	switch m.Kind {
	case btpxml.RequestStatus:
		return []btpxml.Message{{Kind: btpxml.Status, ResponderID: id, State: btpxml.StateInaccessible}}
	case btpxml.Fault:
		return nil
	default:
		return []btpxml.Message{{Kind: btpxml.InferiorState, InferiorID: id, State: btpxml.StateInaccessible}}
	}
}

// sendToReplyAddresses sends replies to their reply-addresses, once. A requester that gets none asks again.
func (s *Service[T]) sendToReplyAddresses(ctx context.Context, sends []protocol.Send) {
	ctx, cancel := context.WithTimeout(ctx, carrier.Timeout)
	defer cancel()
	for _, send := range sends {
		_, _ = s.deliver(ctx, send.To, send.Message)
	}
}
