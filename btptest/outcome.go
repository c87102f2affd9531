package btptest

import (
	"context"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/notify"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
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

// postNewOutcome posts a node's outcome, if it has a new one, until that is taken. The caller holds mu.
func (s *Server) postNewOutcome(ctx context.Context, node *protocol.Node) {
	notice, owed := payload.OutcomeNoticeOf(node, s.posted[node.ID])
	if !owed {
		return
	}
	s.posted[node.ID] = notice.Body.Outcome
	s.work.Go(func() {
		for postOutcome(ctx, notice) != nil {
			if !pause(ctx, postInterval) {
				return
			}
		}
	})
}
