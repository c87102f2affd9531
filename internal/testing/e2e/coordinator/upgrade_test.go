package coordinator

import (
	"crypto/rand"
	"testing"
	"time"

	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTheMessageThatWakesAReleasedRunMeetsTodaysRules(t *testing.T) {
	r := newRig(t)
	tx := r.outside.Transaction(identifier.TransactionID(rand.Text()))
	start := payload.Start{
		Version: protocol.FirstNodeVersion, TransactionID: tx.TransactionID(),
		Begin: &btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom},
		Home:  &protocol.Home{Addresses: []btpxml.Address{btpxml.HTTPAddress(r.url)}},
	}
	// The delay keeps the run asleep until its first update.
	options := sdkclient.StartWorkflowOptions{ID: tx.ID(), TaskQueue: r.queue, StartDelay: time.Hour}
	_, err := r.temporal.ExecuteWorkflow(r.ctx, options, payload.NodeWorkflow, payload.Pack(start))
	kit.Must(t, err)
	r.post(report(btpxml.Prepared, tx.ID(), "never-enrolled"))
	kit.ErrorIs(t, tx.Confirm(r.ctx, btp.All()), btp.ErrCancelled)
}
