package main

import (
	"encoding/base64"
	"net/http/httptest"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestRepliesAreHandedIn(t *testing.T) {
	t.Parallel()
	tx := begin(t, "atom")
	oneShot := func() (*peer, string) {
		p := newPeer(tx)
		host := httptest.NewServer(p)
		t.Cleanup(host.Close)
		xml, err := btpxml.MarshalMessage(btpxml.Group(
			btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: tx.ID, Completion: btpxml.Related},
			btpxml.Message{Kind: btpxml.Enrol, SuperiorID: tx.ID, InferiorID: p.id, InferiorAddresses: []btpxml.Address{btpxml.HTTPAddress(host.URL)}},
			btpxml.Message{Kind: btpxml.Prepared, SuperiorID: tx.ID, InferiorID: p.id},
		))
		kit.Must(t, err)
		return p, base64.StdEncoding.EncodeToString(xml)
	}
	fromStdin := func(text string) *process { return launch(t, text, "replies", tx.ID, "-", "--server", shared.Console) }

	a, value := oneShot()
	holds(t, command(t, "replies", tx.ID, value).exits(t, exitDone).stdout.String(), a.id, "prepared")
	b, value := oneShot()
	fromStdin("\ufeffHTTP/1.1 200 OK\r\nDate: today\r\nbtp-reply: "+value+"\r\n\r\n").exits(t, exitDone)
	fromStdin("HTTP/1.1 200 OK\r\nDate: today\r\n\r\n").refuses(t, "no BTP-Reply value")
	fromStdin(value[1:]).refuses(t, "values", "base64")

	command(t, "confirm", tx.ID).exits(t, exitDone)
	a.ended(t, "CONFIRM")
	b.ended(t, "CONFIRM")
}
