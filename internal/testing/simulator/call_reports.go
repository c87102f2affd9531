package simulator

import (
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// scheduleFailedCall may have an application report that a call to a service failed, and perhaps that a repeat
// made it good. An atom that has taken a failure which stands must not confirm.
func (w *world) scheduleFailedCall(p *party, context btpxml.Message) {
	if !w.chance(10) {
		return
	}
	send := func(report protocol.CallReport, done response) {
		w.post("application", context.SuperiorAddresses[0].Location, &report.Messages(context.SuperiorID)[0], done)
	}
	failure := protocol.CallReport{Key: oneOf(w, "call", "call", ""), Failure: "the call timed out"}
	madeGood := failure.Key != "" && w.chance(50)
	w.after(w.durationUpTo(w.faults.applicationTime/2), func() {
		send(failure, func(answers []btpxml.Message, taken bool) {
			switch {
			case madeGood:
				send(protocol.CallReport{Key: failure.Key, Honoured: true}, ignore)
			case taken && len(answers) == 0 && p.kind == btpxml.Atom && p.isFreeToCancel():
				w.countAndLog(p.name, "failed call stands")
				p.failedCallStands = true
			}
		})
	})
}

// isFreeToCancel tells whether the party's node has durably promised nothing yet, and is where it began.
func (p *party) isFreeToCancel() bool {
	n := p.node
	return n != nil && !p.recordLost && !n.Expiry().IsZero() && !p.voted && len(n.Former) == 0
}
