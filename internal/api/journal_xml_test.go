package api

import (
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestARequestThatCameThroughTemporalHasXMLWithoutTheSecret(t *testing.T) {
	id := identifier.TransactionID("secret")
	n := protocol.Begin(time.Now(), id, btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Cohesion}, protocol.Home{})
	for _, request := range []btpxml.Message{
		{Kind: btpxml.PrepareInferiors},
		{Kind: btpxml.CancelInferiors, Inferiors: []btpxml.Item{{ID: "urn:test:hotel"}}},
		{Kind: btpxml.ConfirmTransaction},
		{Kind: btpxml.CancelTransaction},
	} {
		xml := entryOf(n, 1, journal.Entry{Message: request}).XML
		kit.Contains(t, xml, "transaction-identifier>urn:btp:transaction:"+hidden)
		kit.Equal(t, "the transaction-identifier shows", strings.Contains(xml, id), false)
	}
}
