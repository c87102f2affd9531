package btptest

import (
	"context"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/notify"
	"github.com/temporal-btp/btp/internal/payload"
)

// NotifySecret signs what is posted to the OnOutcome URL of a transaction in a test.
const NotifySecret = "the secret of package btptest"

// postOutcome goes to the test's own server, as HTTP steps do.
func postOutcome(ctx context.Context, notice payload.OutcomeNotice) error {
	signer, err := notify.NewSigner(NotifySecret)
	if err != nil {
		return err
	}
	http := carrier.NewHTTP(carrier.HTTPOptions{})
	defer http.Close()
	return signer.PostOutcome(ctx, http, notice)
}
