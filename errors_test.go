package btp_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

func end(err error) string {
	_, mixed := errors.AsType[*btp.MixedError](err)
	_, refused := errors.AsType[*btp.RefusedError](err)
	ends := ""
	for name, is := range map[string]bool{
		"done": err == nil, "mixed": mixed, "refused": refused,
		"cancelled": errors.Is(err, btp.ErrCancelled), "not known": errors.Is(err, btp.ErrNotKnown),
	} {
		if is {
			ends += name
		}
	}
	return ends
}

func TestEachReplyHasOneMeaning(t *testing.T) {
	for _, c := range []struct {
		request, reply btpxml.Kind
		want           string
	}{
		{btpxml.ConfirmTransaction, btpxml.TransactionConfirmed, "done"},
		{btpxml.ConfirmTransaction, btpxml.TransactionCancelled, "cancelled"},
		{btpxml.ConfirmTransaction, btpxml.InferiorStatuses, "mixed"},
		{btpxml.ConfirmTransaction, btpxml.Fault, "refused"},
		{btpxml.ConfirmTransaction, btpxml.Status, "not known"},
		{btpxml.ConfirmTransaction, btpxml.Begun, "not known"},
		{btpxml.ConfirmTransaction, "", "not known"},
		{btpxml.CancelTransaction, btpxml.TransactionCancelled, "done"},
		{btpxml.CancelTransaction, btpxml.TransactionConfirmed, "not known"},
		{btpxml.CancelTransaction, btpxml.InferiorStatuses, "mixed"},
		{btpxml.PrepareInferiors, btpxml.InferiorStatuses, "done"},
		{btpxml.CancelInferiors, btpxml.InferiorStatuses, "done"},
		{btpxml.Begin, btpxml.Begun, "done"},
		{btpxml.Begin, "", "not known"},
	} {
		if got := end(btp.ReplyError(c.request, btpxml.Message{Kind: c.reply})); got != c.want {
			t.Errorf("%s answered by %q is %q, want %q", c.request, c.reply, got, c.want)
		}
	}
}

func TestARedirectSaysWhereTo(t *testing.T) {
	to := []btpxml.Address{btpxml.HTTPAddress("http://new.example/btp")}
	err := btp.ReplyError(btpxml.ConfirmTransaction, btpxml.Message{Kind: btpxml.Fault, FaultType: btpxml.FaultRedirect, NewAddresses: to})
	if refusal, ok := errors.AsType[*btp.RefusedError](err); !ok || !slices.Equal(refusal.MovedTo, to) {
		t.Errorf("got %v", err)
	}
}

func TestMixedErrorIsOneShortLine(t *testing.T) {
	hazard := btpxml.StatusItem{ID: "a", State: btpxml.StateHazard}
	named := btpxml.StatusItem{ID: "b", State: btpxml.StateCancelContradiction, Qualifiers: btpxml.Qualifiers{btpxml.InferiorName("Grand\nHotel")}}
	for want, items := range map[string][]btpxml.StatusItem{
		`btp: the outcome is mixed`:                                                     nil,
		`btp: the outcome is mixed: "Grand\nHotel": cancel-contradiction`:               {{ID: "fine", State: btpxml.StateConfirmed}, named},
		`btp: the outcome is mixed: "a": hazard, "a": hazard, "a": hazard, and 97 more`: slices.Repeat([]btpxml.StatusItem{hazard}, 100),
	} {
		if got := (&btp.MixedError{Inferiors: items}).Error(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
