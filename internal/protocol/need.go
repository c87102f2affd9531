package protocol

import (
	"cmp"
	"strings"

	"github.com/temporal-btp/btp"
)

// The codes of btp.Need. The runbook has a section for each.
const (
	NeedLost           = "lost"
	NeedOtherStore     = "other-store"
	NeedStoreRestored  = "store-restored"
	NeedDuplicated     = "duplicated"
	NeedLeftOut        = "left-out"
	NeedMixed          = "mixed"
	NeedFailing        = "failing"
	NeedUnanswered     = "unanswered"
	NeedMoveFailing    = "move-failing"
	NeedMoveUnanswered = "move-unanswered"
	NeedReset          = "reset"
	NeedRestored       = "restored"

	// These concern steps.
	NeedServiceMissing  = "service-missing"
	NeedFinalUnanswered = "final-unanswered"
	NeedHoldLeft        = "hold-left"

	// A node cannot see these of itself. They show in what Temporal says of its workflow.
	NeedInterrupted  = "interrupted"
	NeedNoWorker     = "no-worker"
	NeedTasksFailing = "tasks-failing"
	NeedHidden       = "hidden"
)

// NeedSentences gives the words for each code. A node's workflow acts when its words change, and stored rows
// are recognised by them, so the words of a release never change.
var NeedSentences = map[string]string{
	NeedLost:           lostReason,
	NeedOtherStore:     OtherStoreReason,
	NeedStoreRestored:  "this store went back to",
	NeedDuplicated:     "two other places hold the transaction",
	NeedLeftOut:        "work that never enrolled was left out: a service's reply was lost",
	NeedMixed:          "a contradiction or hazard is unresolved",
	NeedFailing:        "a message keeps failing",
	NeedUnanswered:     "an outcome has gone unanswered",
	NeedMoveFailing:    "the new place cannot be reached, or does not hold the transaction",
	NeedMoveUnanswered: "it was exported, and the new place does not hold it yet",
	NeedReset:          "its workflow was reset, so it may have forgotten work or a decision",
	NeedRestored:       "it was restored from a backup, so it may have forgotten work or a decision",
	NeedInterrupted:    "its workflow was ended early; retry finishes it",
	NeedNoWorker:       "no worker polls its task queue",
	NeedTasksFailing:   "its workflow tasks keep failing; the worker's log says why",
	NeedHidden:         "a later transaction has taken its workflow ID; retry goes on with it under this ID",

	NeedServiceMissing:  "a service that it needs is missing from the catalogue",
	NeedFinalUnanswered: "its final step may have run, and has not answered",
	NeedHoldLeft:        "a hold may be left, since its service could not be seen to free it",
}

const runbookURL = "https://github.com/temporal-btp/btp/blob/main/docs/guides/runbook.md"

// NewNeed returns the Need that has a code and no details. The empty code gives the zero Need.
func NewNeed(code string) btp.Need {
	if code == "" {
		return btp.Need{}
	}
	return btp.Need{Code: code, Runbook: runbookURL + "#" + code}
}

// NeedIn recognises a Need by its words. That is all that STATUS holds, or a row that an earlier release stored.
func NeedIn(attention string) btp.Need {
	for code, sentence := range NeedSentences {
		if strings.HasPrefix(attention, sentence) {
			return NewNeed(code)
		}
	}
	return btp.Need{}
}

// need returns the first reason for attention, with whom it concerns and what went wrong.
func (n *Node) need() btp.Need {
	need := NewNeed(cmp.Or(n.troubleCode(), n.rewindCode()))
	switch need.Code {
	case NeedLost, NeedOtherStore, NeedStoreRestored:
		need.Since = n.Began
	case NeedMoveFailing, NeedMoveUnanswered:
		need.Error = n.Move.Delivery.Problem()
	case NeedLeftOut:
		for _, u := range n.LeftOut() {
			if !u.Resolved {
				addConcerned(&need, u.ID, "", u.Trouble())
			}
		}
	case NeedMixed:
		for _, r := range n.Inferiors {
			if r.hasUnresolvedTrouble() {
				addConcerned(&need, r.ID, n.labelOf(r), r.Trouble()+r.because())
			}
		}
		need.Error = cmp.Or(need.Error, n.Explain())
	case NeedServiceMissing, NeedFinalUnanswered, NeedHoldLeft:
		for _, r := range n.Inferiors {
			if problem, has := n.stepsNeed(r, need.Code); has {
				addConcerned(&need, r.ID, n.labelOf(r), problem)
			}
		}
	case NeedFailing:
		n.addDeliveries(&need, func(d *Delivery) bool { return d.Kind != "" && d.Stuck() })
	case NeedUnanswered:
		n.addDeliveries(&need, func(d *Delivery) bool { return d.Overdue })
	}
	return need
}

// addDeliveries names the Inferiors whose messages are at fault. If none is, the message is for the Superior or a
// reply-address, and only its error is given.
func (n *Node) addDeliveries(need *btp.Need, atFault func(*Delivery) bool) {
	for _, r := range n.Inferiors {
		if atFault(&r.Delivery) {
			addConcerned(need, r.ID, n.labelOf(r), r.Delivery.Problem())
		}
	}
	for d := range n.deliveries() {
		if need.Error == "" && atFault(d) {
			need.Error = d.Problem()
		}
	}
}

func addConcerned(need *btp.Need, id, name, problem string) {
	if need.InferiorID != "" {
		need.Others++
		return
	}
	need.InferiorID, need.InferiorName, need.Error = id, name, problem
}
