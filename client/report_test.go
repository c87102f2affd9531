package client_test

import (
	"errors"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func TestAReportWithdrawsAnOffer(t *testing.T) {
	ctx, h := t.Context(), newHotels(t)
	inn := h.room("inn")
	tx, err := connect().Begin(ctx, btp.Atom, client.BeginOptions{Participants: workflows.List(inn)})
	kit.Must(t, err)
	_, err = tx.Prepare(ctx, btp.All())
	kit.Must(t, err)

	webhook := connect().Transaction(tx.TransactionID())
	kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, webhook.Report(ctx, inn.ID(), "captured")).Text, `must be "held"`)
	kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, webhook.Report(ctx, "nobody", btp.IsCancelled)).Text, "no Inferior")
	kit.Must(t, webhook.Report(ctx, inn.ID(), btp.IsCancelled))
	kit.Equal(t, "it has cancelled", errors.Is(tx.Confirm(ctx, btp.All()), btp.ErrCancelled), true)
	kit.Equal(t, "calls", h.story(), "inn/hold")
}
