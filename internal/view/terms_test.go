package view

import (
	"encoding/json"
	"testing"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAnOfferIsFoundByItsIdentifiersOnly(t *testing.T) {
	for offer, want := range map[string][]string{
		`"HLD-1"`: {"HLD-1"},
		`{"id": 17, "price": 120, "paid": "yes", "slot": "S-9"}`:                  {"S-9", "17"},
		`{"data": {"bookingId": "B-1", "psp_reference": "P-2"}, "PNR": "QX7"}`:    {"B-1", "P-2", "QX7"},
		`{"client_secret_id": "s", "cardNumber": "4111", "href": "https://h/?t"}`: nil,
	} {
		kit.Equal(t, offer, offerIDs(json.RawMessage(offer), []string{"slot"}), want)
	}
}

func TestARowOfTheSecondReleaseHasTerms(t *testing.T) {
	terms := TermsIn("urn:btp:superior:1", payload.Summary{Name: "Müller", SearchText: "\nmuller\nh\tost\n"})
	kit.Equal(t, "the name", terms[0], Term{FieldName, "Müller"})
	kit.Equal(t, "a participant", terms[len(terms)-2], Term{FieldText, "h\tost"})
}
