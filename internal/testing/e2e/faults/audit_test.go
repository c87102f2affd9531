package faults

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// audit returns what is wrong with a finished deal, given the shops' books.
func audit(d *deal, b books) error {
	var wrong []error
	for _, i := range d.items {
		switch e := b[i.Key]; {
		case e.open():
			wrong = append(wrong, fmt.Errorf("%s is left prepared", i.Key))
		case e.prepares > 1 || e.confirms+e.cancels != e.prepares:
			wrong = append(wrong, fmt.Errorf("%s did not take each effect once: %+v", i.Key, e))
		case i.Refuse && e.prepares > 0:
			wrong = append(wrong, fmt.Errorf("%s was refused, but took effect", i.Key))
		}
	}
	return errors.Join(append(wrong, auditAnswer(d), auditOutcome(d, b))...)
}

// auditAnswer compares what the Terminator was told with the final status.
func auditAnswer(d *deal) error {
	switch {
	case !d.askedToConfirm && (d.told == confirmed || d.final == confirmed):
		return errors.New("it confirmed, though no one asked")
	// Without report-hazard, the answer is the decision alone.
	case d.told == d.final, d.told == notKnown, d.final == mixed && !d.reportHazard:
		return nil
	default:
		return fmt.Errorf("the Terminator was told %s, but the final status is %s", d.told, d.final)
	}
}

// auditOutcome compares the final status with the books.
func auditOutcome(d *deal, b books) error {
	if d.final != mixed {
		if strays := d.itemsAgainstDecision(b, d.final); len(strays) > 0 {
			return fmt.Errorf("a split is not reported: the status is %s, but see %s", d.final, strays[0].Key)
		}
		return nil
	}
	// Only an offer that expires can go against the decision, and take its branch along.
	brief := d.items[len(d.items)-1]
	bound := func(i *item) bool { return brief.Hold == 0 || i != brief && (!i.below || !brief.below) }
	for _, decision := range []outcome{confirmed, cancelled} {
		possible := (d.told == decision || d.told == mixed || d.told == notKnown) && (decision == cancelled || d.askedToConfirm)
		if strays := d.itemsAgainstDecision(b, decision); possible && len(strays) > 0 && !slices.ContainsFunc(strays, bound) {
			return nil
		}
	}
	return errors.New("the status is mixed, which no expired offer explains")
}

// itemsAgainstDecision returns the items that did not end as a decision requires.
func (d *deal) itemsAgainstDecision(b books, decision outcome) (strays []*item) {
	for _, i := range d.items {
		e := b[i.Key]
		// Work that never enrolled is unknown to the Superior. If it confirms alone, its shop has to say so.
		if i.Intent == btpxml.DecisionConfirm && e.flagged && d.final != mixed && !i.enrolled {
			continue
		}
		if due := decision == confirmed && i.chosen; due != (e.confirms > 0) {
			strays = append(strays, i)
		}
	}
	return strays
}

// awaitAndAudit waits until the deals have finished unaided, and audits them.
func (m application) awaitAndAudit(t *testing.T, deals []*deal) books {
	t.Helper()
	var b books
	kit.EventuallyNil(t, func() error {
		b = readBooks(t, m.shops...)
		for _, d := range deals {
			if at := slices.IndexFunc(d.items, func(i *item) bool { return b[i.Key].open() }); at >= 0 {
				status, err := m.client.Transaction(d.id).Status(t.Context())
				return fmt.Errorf("%s is left prepared: %s: %+v, %w", d.items[at].Key, d, status, err)
			}
		}
		return nil
	})
	for _, d := range deals {
		kit.EventuallyNil(t, func() error { return m.noteFinalStatus(t.Context(), d) })
	}
	kit.EventuallyNil(t, func() error {
		b = readBooks(t, m.shops...).flag(t, m.shops)
		return auditAll(deals, b)
	})
	return b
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

// noteFinalStatus notes a deal's final status, if it has one, and who its nodes know to have enrolled.
func (m application) noteFinalStatus(ctx context.Context, d *deal) error {
	for _, id := range []string{d.innerID, d.id} {
		if id == "" {
			continue
		}
		status, err := m.client.Transaction(id).Status(ctx)
		refusal, refused := errors.AsType[*btp.RefusedError](err)
		switch {
		case refused && refusal.Fault == btpxml.FaultUnknownTransaction && d.deferred && d.told == notKnown:
			status.Outcome = btp.Cancelled // Nothing was ever stored, and no record means cancel.
		case err != nil:
			return fmt.Errorf("%s: %w", d, err)
		case id == d.id && status.Outcome == "":
			return fmt.Errorf("%s is still %s: %+v", d, status.State, status.Inferiors)
		}
		d.final = outcome(status.Outcome)
		for _, i := range d.items {
			i.enrolled = i.enrolled || slices.ContainsFunc(status.Inferiors, func(s btp.InferiorStatus) bool { return s.Name == i.Key })
		}
	}
	return nil
}
