package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

const bidderID = "urn:example:bidder"

// bidder is a BTP participant beside the steps. Its vote may lapse, and it may withdraw at any time.
type bidder struct {
	books   work
	timeout btpxml.Qualifiers
}

func (p *stepsProcess) enrolBidder() {
	p.bidder = &bidder{books: held}
	if p.chance(50) {
		p.bidder.timeout = btpxml.Qualifiers{btpxml.InferiorTimeout(3*time.Second, btpxml.DecisionCancel)}
	}
	p.tellAsBidder(btpxml.Message{Kind: btpxml.Enrol, InferiorAddresses: address("bidder")})
	if p.chance(p.faults.autonomy) {
		p.after(p.durationUpTo(2*p.faults.applicationTime), func() {
			if p.bidder.books == held {
				p.countAndLog("bidder", "withdraws")
				p.bidder.books = cancelled
				p.tellAsBidder(btpxml.Message{Kind: btpxml.Cancelled})
			}
		})
	}
}

func (p *stepsProcess) tellAsBidder(m btpxml.Message) {
	m.SuperiorID, m.InferiorID = p.durable.PeerID(), bidderID
	p.signal(protocol.Received(m))
}

// sendToBidder takes the messages that a completed task owes.
func (p *stepsProcess) sendToBidder() {
	for _, send := range p.durable.Outbox(p.now, func(protocol.Send) bool { return true }) {
		if p.faultStrikes(p.faults.loss) {
			continue
		}
		p.after(p.networkDelay(), func() {
			receipt := send.Receipt()
			if answer, answers := p.bidder.answer(send.Message.Kind); answers {
				answer.SuperiorID, answer.InferiorID = p.durable.PeerID(), bidderID
				receipt.Answers = []btpxml.Message{answer}
			}
			p.log("bidder: takes %s, and its books say %q", send.Message.Kind.Name(), p.bidder.books)
			p.signal(protocol.Receipts{receipt})
		})
	}
}

func (b *bidder) answer(order btpxml.Kind) (btpxml.Message, bool) {
	switch {
	case order == btpxml.Contradiction:
		return btpxml.Message{}, false
	case b.books == held && order == btpxml.Prepare:
		return btpxml.Message{Kind: btpxml.Prepared, Qualifiers: b.timeout}, true
	case b.books == held && order == btpxml.Cancel:
		b.books = cancelled
	case b.books == held:
		b.books = confirmed
	}
	if b.books == confirmed {
		return btpxml.Message{Kind: btpxml.Confirmed}, true
	}
	return btpxml.Message{Kind: btpxml.Cancelled}, true
}
