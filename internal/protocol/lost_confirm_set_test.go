package protocol_test

import (
	"strconv"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func (r lostRig) confirmOf(reportHazard bool, ids ...string) btpxml.Message {
	m := btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: r.transactionID, ReportHazard: reportHazard}
	for _, id := range ids {
		m.Inferiors = append(m.Inferiors, btpxml.Item{ID: id})
	}
	return m
}

func TestALostNodeConfirmsOnlyTheSetThatWasStated(t *testing.T) {
	for name, c := range map[string]struct {
		list      []string
		cancelled string
		mixed     bool
	}{
		"the exception is stated":    {[]string{"a"}, "b", false},
		"all are confirmed":          {nil, "", false},
		"the exception is forgotten": {[]string{"a"}, "", true},
		"the wrong one is cancelled": {[]string{"a"}, "a", true},
		"all, and one is cancelled":  {nil, "a", true},
	} {
		for _, asksFirst := range []bool{true, false} {
			t.Run(name, func(t *testing.T) {
				r := newLostRig(t)
				r.hears(r.from("a", btpxml.Prepared))
				r.hears(r.from("b", btpxml.Prepared))
				if asksFirst {
					r.hears(r.confirmOf(true, c.list...))
				}
				if c.cancelled != "" {
					kit.Must(t, r.Settle(start, c.cancelled, btpxml.DecisionCancel, "not chosen"))
				}
				kit.Must(t, r.Settle(start, "", btpxml.DecisionConfirm, "paid"))
				kit.Equal(t, "mixed on settling", r.Mixed(), c.mixed && asksFirst)
				withHazards, without := "transaction-confirmed/", "transaction-confirmed/"
				if c.mixed {
					withHazards, without = "inferior-statuses/", "fault/wrong-state"
				}
				kit.Equal(t, "with report-hazard", r.hears(r.confirmOf(true, c.list...)), withHazards)
				revision := r.Revision
				kit.Equal(t, "without", r.hears(r.confirmOf(false, c.list...)), without)
				kit.Equal(t, "revision after a repeat", r.Revision, revision)
				kit.Equal(t, "needs attention", r.Attention() != "", c.mixed)
			})
		}
	}
}

func TestAnUnlistedInferiorThatAsksLaterMakesALostNodeMixed(t *testing.T) {
	r := newLostRig(t)
	kit.Must(t, r.Settle(start, "", btpxml.DecisionConfirm, "paid"))
	kit.Equal(t, "before", r.hears(r.confirmOf(true, "a")), "transaction-confirmed/")
	kit.Equal(t, "what b hears", r.hears(r.from("b", btpxml.Prepared)), "confirm/")
	kit.Contains(t, r.Attention(), "unresolved")
	kit.Equal(t, "after", r.hears(r.confirmOf(true, "a")), "inferior-statuses/")
	kit.Must(t, r.Resolve(start, "", "refunded"))
	kit.Equal(t, "what b hears again", r.hears(r.from("b", btpxml.Prepared)), "confirm/")
	kit.Equal(t, "attention", r.Attention(), "")
}

func TestALostNodeDoesNotSayCancelledIfAnInferiorIsToConfirm(t *testing.T) {
	r := newLostRig(t)
	kit.Must(t, r.Settle(start, "a", btpxml.DecisionConfirm, "paid"))
	kit.Must(t, r.Settle(start, "", btpxml.DecisionCancel, "the rest were not"))
	cancel := btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: r.transactionID, ReportHazard: true}
	kit.Equal(t, "cancel", r.hears(cancel), "inferior-statuses/")
	kit.Equal(t, "confirm", r.hears(r.confirmOf(true, "a")), "inferior-statuses/")
}

func TestALostNodeRefusesAConfirmSetThatItCannotKeep(t *testing.T) {
	r := newLostRig(t)
	for at := range 20 {
		r.hears(r.confirmOf(true, strconv.Itoa(at)))
	}
	kit.Equal(t, "sets", len(r.Loss.ConfirmSets), 8)
	kit.Must(t, r.Settle(start, "", btpxml.DecisionConfirm, "paid"))
	kit.Equal(t, "the answer", r.hears(r.confirmOf(true, "19")), "fault/wrong-state")
}
