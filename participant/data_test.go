package participant_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

type nested struct{ Inner any }

type awkward struct {
	nested
	Text    string
	Bytes   []byte
	Count   uint64
	Number  json.Number
	Raw     json.RawMessage
	Loose   map[string]any
	Structs map[string]nested
	Pointer *[]any
	// JSON cannot be read into an interface that has methods.
	WriteOnly fmt.Stringer
}

func TestDataComesBackAsItWasGiven(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		given := awkward{
			nested: nested{int64(math.MinInt64)},
			Text:   "\x00 <é> \\ufffd \ufffd \u2028 😀 ' ? \\ ", Bytes: []byte{0, 0xff}, Count: math.MaxUint64,
			Number: "1.50", Raw: json.RawMessage(`{"b":"\ufffd","a":9007199254740993}`),
			Loose: map[string]any{
				"id": int64(9007199254740993), "unsigned": uint64(math.MaxUint64), "price": 9.5, "third": 1.0 / 3, "large": 1e18,
				"list": []any{json.Number("123456789012345678901234567890"), json.Number("0.10000000000000000001"), 7.0, nil},
			},
			Structs: map[string]nested{"a": {int64(1 << 60)}}, Pointer: &[]any{int64(1<<53 + 1)},
		}
		check := func(_ context.Context, _ *sql.Tx, w *participant.Work[awkward]) error {
			if !reflect.DeepEqual(w.Data, given) {
				t.Errorf("got  %#v\nwant %#v", w.Data, given)
			}
			return nil
		}
		s, err := participant.New(t.Context(), participant.Config[awkward]{
			DB: p.open(t), Name: "shop", URL: "http://127.0.0.1/btp", SQLOnly: p.SQLOnly, Cancel: check,
			Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[awkward]) (offer, error) {
				return offer{}, check(ctx, tx, w)
			},
		})
		kit.Must(t, err)
		defer s.Close()
		sup := newSuperior(t, btpxml.Cohesion)
		w, err := s.Join(sup.ctx(), given)
		kit.Must(t, err)
		kit.Must(t, check(t.Context(), nil, &w))
		kit.Must(t, s.Decide(t.Context(), w.ID, btpxml.DecisionCancel))

		for _, changed := range []awkward{{Text: "caf\xe9"}, {Loose: map[string]any{"\xff": 1}}} {
			_, err = s.Join(sup.ctx(), changed)
			errorContains(t, err, "not valid UTF-8")
		}
		_, err = s.Join(sup.ctx(), awkward{WriteOnly: time.Second})
		errorContains(t, err, "the data cannot be stored")
	})
}

func TestOfferAndTermsAreGoValues(t *testing.T) {
	type price struct{ Cents int64 }
	type delivery struct{ Address string }
	s := setup{database: newSQLite(t)}.shop(t, preparing(func(w *work) (offer, error) {
		_, err := participant.TermsOf[delivery](w)
		kit.ErrorIs(t, err, btp.ErrNoValue)
		if w.Data.Item == "unwritable" {
			return offer{Value: math.NaN()}, nil
		}
		return offer{Value: price{950}}, nil
	}), func(c *config) {
		c.Confirm = func(ctx context.Context, tx *sql.Tx, w *work) error {
			terms, err := participant.TermsOf[delivery](w)
			kit.ErrorIs(t, err, nil)
			return book(terms.Address)(ctx, tx, w)
		}
	})
	sup := newSuperior(t, btpxml.Cohesion)
	id := s.join(t, sup, "a")
	offered, err := btp.OfferOf[price](btp.InferiorStatus{Qualifiers: sup.inferiors()[0].Offer})
	kit.Must(t, err)
	kit.Equal(t, "offer", offered, price{950})
	_, err = s.Join(sup.ctx(), order{Item: "unwritable"})
	kit.ErrorIs(t, err, participant.ErrCancelled)

	terms := btpxml.NewQualifier(btpxml.ExtensionNamespace, "terms", `{"Address":"<home>"}`)
	sup.end(t, btpxml.ConfirmTransaction, btpxml.Item{ID: id, Qualifiers: btpxml.Qualifiers{terms}})
	kit.Equal(t, "books", s.books(t, id), "prepare <home>")
}
