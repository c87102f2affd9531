package btp_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

var seat = btpxml.NewQualifier("urn:air", "seat", "12A")

func TestRequestIsTheSignalsPayload(t *testing.T) {
	qualifier, err := json.Marshal(seat)
	if err != nil {
		t.Fatal(err)
	}
	for want, request := range map[string]btp.Request{
		`{}`:                                    {Inferiors: btp.All()},
		`{"inferiors":[{"id":"a"},{"id":"b"}]}`: {Inferiors: btp.Only("a").With("b")},
		`{"inferiors":[{"id":"a","qualifiers":[` + string(qualifier) + `]}]}`: {Inferiors: btp.Only("a").With("a", seat)},
		`{"reportHazard":true,"replyAddress":{"bindingName":"soap-http-1","bindingAddress":"http://shop.example"}}`: {
			Inferiors: btp.All(), ReportHazard: true, ReplyAddress: new(btpxml.HTTPAddress("http://shop.example")),
		},
	} {
		if got, err := json.Marshal(request); err != nil || string(got) != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestAnEmptySelectionNeverMeansAll(t *testing.T) {
	for _, which := range []btp.Selection{{}, btp.Only(), btp.Only([]string{}...)} {
		if _, err := json.Marshal(btp.Request{Inferiors: which}); !errors.Is(err, btp.ErrEmptySelection) {
			t.Errorf("got %v", err)
		}
	}
}

func TestADoubtfulSelectionIsAnError(t *testing.T) {
	for want, which := range map[string]btp.Selection{
		"cannot be combined": btp.All().With("a", seat),
		"zero Qualifier":     btp.Only().With("a", btpxml.Qualifier{}),
	} {
		if _, err := which.Items(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWithLeavesItsReceiverAlone(t *testing.T) {
	base := btp.Only("a")
	base.With("a", seat).With("b")
	if items, err := base.Items(); err != nil || len(items) != 1 || items[0].Qualifiers != nil {
		t.Errorf("got %v, %v", items, err)
	}
}
