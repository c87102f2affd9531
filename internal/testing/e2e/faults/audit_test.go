package faults

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

// leftOut begins the attention of a node that hears of work only after it has confirmed.
const leftOut = "work that never enrolled was left out"

// audit returns what is wrong with a finished deal, given the services' books. Either its work has ended as
// its application was told, or it is listed. So that a listing means something, it needs a cause.
func audit(d *deal, b books) error {
	if err := errors.Join(checkEffects(d, b), checkOrder(d, b)); err != nil {
		return err
	}
	switch {
	case d.attention != "" && d.excuse != "":
		return nil
	case strings.HasPrefix(d.attention, leftOut) && d.innerCohesionLostAnOrder():
		// It confirms all, and cannot tell that the application knew of the failure. Nothing may have split.
		return errors.Join(checkStatus(d), checkWork(d, b))
	case d.attention != "":
		return errors.Join(checkStatus(d), checkExpiry(d, b))
	case d.told == mixed && d.final == noRecord && d.excuse == deleteNode:
		// The application has had the report. Steps never ask, so nobody is left to show that the record has gone.
		return nil
	case d.told == mixed || d.final == mixed:
		return errors.New("it is mixed, and is not listed")
	}
	if err := checkWork(d, b); err != nil {
		return fmt.Errorf("a split is not reported: %w", err)
	}
	return checkStatus(d)
}

// checkEffects finds what no listing makes good.
func checkEffects(d *deal, b books) error {
	for _, i := range d.items {
		// A workflow that is reset may cancel its transaction, and prepare the same work in another.
		switch e := b[i.Key]; {
		case e.confirms > 1, e.confirms+e.cancels > e.prepares, e.prepares > 1 && d.fault != resetWorkflow:
			return fmt.Errorf("%s did not take each effect once: %+v", i.Key, e)
		case i.Refuse && e.prepares > 0:
			return fmt.Errorf("%s was refused, but took effect", i.Key)
		}
	}
	return nil
}

// checkWork compares the books with what the application was told. If it was told no decision, the books
// must follow the final status or, failing that, either decision.
func checkWork(d *deal, b books) error {
	if at := slices.IndexFunc(d.items, func(i *item) bool { return b[i.Key].open() }); at >= 0 {
		return fmt.Errorf("%s is left prepared", d.items[at].Key)
	}
	var err error
	for _, decision := range d.possibleDecisions() {
		strays := d.itemsAgainstDecision(b, decision)
		if len(strays) == 0 {
			return nil
		}
		err = fmt.Errorf("it is %s, but see %s", decision, strays[0].Key)
	}
	return err
}

func (d *deal) possibleDecisions() []outcome {
	for _, known := range []outcome{d.told, d.final} {
		if known == confirmed || known == cancelled {
			return []outcome{known}
		}
	}
	if d.askedToConfirm {
		return []outcome{confirmed, cancelled}
	}
	return []outcome{cancelled}
}

// itemsAgainstDecision returns the items that did not end as a decision requires.
func (d *deal) itemsAgainstDecision(b books, decision outcome) (strays []*item) {
	for _, i := range d.items {
		if due := decision == confirmed && i.chosen; due != (b[i.Key].confirms > 0) {
			strays = append(strays, i)
		}
	}
	return strays
}

// checkStatus compares what the Terminator was told with the final status.
func checkStatus(d *deal) error {
	switch {
	case d.final == unfinished:
		return errors.New("it has not finished")
	case !d.askedToConfirm && (d.told == confirmed || d.final == confirmed):
		return errors.New("it confirmed, though no one asked")
	case d.told == d.final, d.told == notKnown:
		return nil
	case d.final == noRecord && (d.excuse == deleteNode || d.excuse == restoreStore):
		return nil
	// Without report-hazard, the answer is the decision alone. With it, work that the node did not know of
	// can still make a cancel mixed.
	case d.final == mixed && (!d.reportHazard || d.lastOrderFailed() || d.branch != ""):
		return nil
	default:
		return fmt.Errorf("the Terminator was told %s, but the final status is %s", d.told, d.final)
	}
}

func (d *deal) innerCohesionLostAnOrder() bool {
	return d.branch == btpxml.Cohesion && slices.ContainsFunc(d.items, func(i *item) bool { return i.below && i.failure != nil })
}

func (d *deal) lastOrderFailed() bool { return d.items[len(d.items)-1].failure != nil }

// checkExpiry checks a listing that no fault explains. Only an offer that expires can go against the
// decision, and take its branch along.
func checkExpiry(d *deal, b books) error {
	brief := d.items[len(d.items)-1]
	bound := func(i *item) bool { return brief.Hold == 0 || i != brief && (!i.below || !brief.below) }
	for _, decision := range d.possibleDecisions() {
		if strays := d.itemsAgainstDecision(b, decision); d.final == mixed && len(strays) > 0 && !slices.ContainsFunc(strays, bound) {
			return nil
		}
	}
	return errors.New("it is listed, which no fault and no expired offer explains")
}

func auditAll(deals []*deal, b books) error {
	var wrong []error
	for _, d := range deals {
		if err := audit(d, b); err != nil {
			for _, i := range d.items {
				err = fmt.Errorf("%w\n\t%+v: %+v", err, *i, b[i.Key])
			}
			wrong = append(wrong, fmt.Errorf("%s: %w", d, err))
		}
	}
	return errors.Join(wrong...)
}
