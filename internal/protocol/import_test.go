package protocol_test

import (
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

func TestImportTrustsNoPacingInTheDetail(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	here := btpxml.HTTPAddress("http://here.example")
	home := protocol.Home{Addresses: []btpxml.Address{here}}
	node := protocol.Begin(now, identifier.TransactionID("import"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, home)
	node.Command(now, btpxml.Message{Kind: btpxml.CancelTransaction, ReplyAddress: &here})
	node.OwedReplies[0].Delivery.Attempts = -5
	doc, err := node.Export(now)
	if err == nil {
		node, err = protocol.Import(now, doc, "secret", home)
	}
	if err != nil {
		t.Fatal(err)
	}
	if sends := node.Outbox(now, func(protocol.Send) bool { return true }); len(sends) != 1 || sends[0].Attempt != 1 {
		t.Errorf("got %+v", sends)
	}
}
