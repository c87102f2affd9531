package btp_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func ExampleOfferOf() {
	type quote struct{ Cents int64 }
	offer, _ := btp.NewOffer(quote{Cents: 4200})
	// The Inferior sends it with its vote, and the Terminator finds it in the Inferior's status.
	status := btp.InferiorStatus{Qualifiers: btpxml.Qualifiers{offer}}
	fmt.Println(btp.OfferOf[quote](status))
	// Output: {4200} <nil>
}

func TestTermsArriveExactly(t *testing.T) {
	first := btp.Only("a").WithTerms("a", "first")
	items, err := first.WithTerms("a", map[string]uint64{"n": 1<<64 - 1}).Items()
	kit.Must(t, err)
	terms, err := btp.TermsOf[map[string]any](items[0].Qualifiers)
	kit.Must(t, err)
	kit.Equal(t, "the terms", terms["n"], any(json.Number("18446744073709551615")))

	items, err = first.Items()
	kit.Must(t, err)
	earlier, err := btp.TermsOf[string](items[0].Qualifiers)
	kit.Must(t, err)
	kit.Equal(t, "the earlier Selection's terms", earlier, "first")

	_, err = btp.OfferOf[int](btp.InferiorStatus{Qualifiers: items[0].Qualifiers})
	kit.ErrorIs(t, err, btp.ErrNoValue)
}

func TestTermsThatCannotBeSentFailTheRequest(t *testing.T) {
	for problem, terms := range map[string]any{"unsupported type": func() {}, "limit": strings.Repeat("x", 20_000)} {
		_, err := btp.Only("a").WithTerms("a", terms).Items()
		kit.Contains(t, fmt.Sprint(err), problem)
	}
}

func TestAnObjectOfAnotherKindIsNoOffer(t *testing.T) {
	type room struct {
		Price int
		View  bool `json:"seaView"`
	}
	for offer, isRoom := range map[string]bool{
		`{"price": 0}`: true, `{"seaView": false, "extra": 1}`: true, `{"price": 9}`: true,
		`{"id": "h1", "status": "held"}`: false, `{}`: false,
	} {
		status := btp.InferiorStatus{Offer: []byte(offer)}
		_, err := btp.OfferOf[room](status)
		kit.Equal(t, offer+" is a room", err == nil, isRoom)
		_, err = btp.OfferOf[*room](status)
		kit.Equal(t, offer+" is a *room", err == nil, isRoom)
		_, err = btp.OfferOf[struct{}](status)
		kit.Must(t, err)
	}
	_, err := btp.OfferOf[struct {
		Price int `json:",omitempty"`
	}](btp.InferiorStatus{Offer: []byte(`{}`)})
	kit.Must(t, err)
}

func TestAnOfferIsNeverAltered(t *testing.T) {
	for _, value := range []any{"M\xfcller", map[string]string{"id": "\xfc"}, json.RawMessage("\"\xfc\"")} {
		_, err := btp.NewOffer(value)
		kit.Contains(t, fmt.Sprint(err), "not valid UTF-8")
	}
	for _, value := range []any{"\ufffd", `\ufffd`, json.RawMessage(`"\ufffd"`), []byte("\xfc")} {
		_, err := btp.NewOffer(value)
		kit.Must(t, err)
	}
}
