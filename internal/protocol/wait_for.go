package protocol

import (
	"errors"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	waitForName = "wait-for"
	chosen      = "chosen"
)

// WaitForChosen returns the qualifier with which a CONFIRM_TRANSACTION that reports hazards is answered once the
// confirm-set has confirmed, though the others are still being cancelled. A coordinator that passes over it only
// answers later.
func WaitForChosen() btpxml.Qualifier {
	return btpxml.NewQualifier(btpxml.ExtensionNamespace, waitForName, chosen)
}

// SetWaitFor has a CONFIRM_TRANSACTION wait as the field "waitFor" of a JSON request says.
func SetWaitFor(request *btpxml.Message, waitFor string) error {
	switch waitFor {
	case chosen:
		request.Qualifiers = append(request.Qualifiers, WaitForChosen())
	case "all":
	default:
		return errors.New(`must be "chosen" or "all", or be left out`)
	}
	request.ReportHazard = true
	return nil
}

func isWaitForChosen(q btpxml.Qualifier) bool {
	return isOwnQualifier(q, waitForName) && q.Text() == chosen
}

// hasAwaitedAnswers tells whether a decided node has every answer that a request waits for. One that has cancelled
// waits for all, since its reply says that nothing is left of the work.
func (n *Node) hasAwaitedAnswers(m btpxml.Message) bool {
	onlyChosen := slices.ContainsFunc(m.Qualifiers, isWaitForChosen) && n.Follows(ChangesWhileOpen)
	if !onlyChosen || n.Decision != btpxml.DecisionConfirm {
		return n.allAnswered()
	}
	awaited := func(r *Relationship) bool { return r.Member && !r.answered() && !r.GaveUp }
	return !slices.ContainsFunc(n.Inferiors, awaited)
}

// shapesReply tells whether the reply to a Terminator's request depends on one of its qualifiers.
func shapesReply(q btpxml.Qualifier) bool { return isWaitForChosen(q) || isExtend(q) }
