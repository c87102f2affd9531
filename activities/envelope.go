package activities

import (
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// flightKey is the same for a Send and its repeats.
type flightKey struct {
	node, link, to string
	kind           btpxml.Kind
}

// outgoing is a Send on its way.
type outgoing struct {
	protocol.Send
	key flightKey
}

func newOutgoing(node string, s protocol.Send) *outgoing {
	var to []byte
	for _, a := range s.To {
		to = fmt.Appendf(to, "%q%q%q%d", a.Binding, a.Location, a.Info, a.Priority)
	}
	return &outgoing{s, flightKey{node: node, link: s.Link, to: string(to), kind: s.Message.Kind}}
}

// needsOwnEnvelope tells whether the answer to a send could not be told from the answers to others.
func (p *outgoing) needsOwnEnvelope() bool {
	return p.Message.InferiorID == "" || p.Message.Kind == btpxml.Redirect
}

func (p *outgoing) size() int {
	info := 0
	for _, a := range p.To {
		info = max(info, len(a.Info))
	}
	return info + xmlSize(p.Message)
}

// envelope is the sends that leave in one request.
type envelope struct {
	sends []*outgoing
	bytes int
	// repeats is the most that any send has been sent before.
	repeats int
	// last holds, for each inferior-identifier, the index of the last send about it.
	last map[string]int
}

// groupIntoEnvelopes puts sends for the same addresses together, in order.
func groupIntoEnvelopes(sends []*outgoing) []*envelope {
	var envelopes []*envelope
	open := map[string]*envelope{}
	for _, p := range sends {
		e := open[p.key.to]
		size := p.size()
		if e == nil || p.needsOwnEnvelope() || !e.takes(p, size) {
			e = &envelope{last: map[string]int{}}
			envelopes = append(envelopes, e)
			if !p.needsOwnEnvelope() {
				open[p.key.to] = e
			}
		}
		e.add(p, size)
	}
	return envelopes
}

// takes halves the limits with each attempt, so that a send which makes a peer fail or hang soon
// goes alone.
func (e *envelope) takes(p *outgoing, size int) bool {
	if i, ok := e.last[p.Message.InferiorID]; ok && e.sends[i].Link != p.Link {
		return false // an answer could be for either link
	}
	repeats := max(e.repeats, p.Attempt-1)
	return len(e.sends) < maxEnvelopeMessages>>repeats && e.bytes+size <= maxEnvelopeBytes>>repeats
}

func (e *envelope) add(p *outgoing, size int) {
	for _, m := range p.Message.Members() {
		if m.InferiorID != "" {
			e.last[m.InferiorID] = len(e.sends)
		}
	}
	e.sends = append(e.sends, p)
	e.bytes += size
	e.repeats = max(e.repeats, p.Attempt-1)
}

func (e *envelope) to() []btpxml.Address { return e.sends[0].To }

func (e *envelope) messages() []btpxml.Message {
	messages := make([]btpxml.Message, len(e.sends))
	for i, p := range e.sends {
		messages[i] = p.Message
	}
	return messages
}

// fresh tells whether any of the sends is leaving for the first time.
func (e *envelope) fresh() bool {
	return slices.ContainsFunc(e.sends, func(p *outgoing) bool { return p.Attempt <= 1 && !p.Failing })
}

// failing tells, for each send, whether its last attempt did not get through.
func (e *envelope) failing() []bool {
	failing := make([]bool, len(e.sends))
	for i, p := range e.sends {
		failing[i] = p.Failing
	}
	return failing
}

// load is what the envelope counts towards maxLoad.
func (e *envelope) load() int { return len(e.to()) * (1 + e.bytes/loadBytes) }

// xmlSize estimates a message's size without writing it.
func xmlSize(m btpxml.Message) int {
	size := markupBytes + len(m.SuperiorID) + len(m.InferiorID) + len(m.FaultText) + len(m.FaultData) +
		qualifiersSize(m.Qualifiers)
	for _, a := range m.Addresses() {
		size += markupBytes + len(a.Location) + len(a.Info)
	}
	for _, item := range m.Statuses {
		size += markupBytes + len(item.ID) + qualifiersSize(item.Qualifiers)
	}
	for _, member := range m.Related {
		size += xmlSize(member)
	}
	return size
}

func qualifiersSize(qualifiers btpxml.Qualifiers) (size int) {
	for _, q := range qualifiers {
		size += len(q.String())
	}
	return size
}
