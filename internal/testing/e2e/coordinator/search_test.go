package coordinator

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/view"
)

// newSearchRig has a namespace of its own. A search of the shared one would also read the large transactions of other
// tests, and wait for their workers, which have stopped.
func newSearchRig(t *testing.T) apiRig { return mountAPI(newRig(t).elsewhere()) }

// finds waits until a search has a transaction's row, with the reasons that are wanted.
func (r apiRig) finds(search, id string, why ...view.Term) {
	r.t.Helper()
	kit.EventuallyNil(r.t, func() error {
		var page listing.Page
		answer := r.call("/transactions?search="+url.QueryEscape(search), "").expect(http.StatusOK)
		kit.Must(r.t, json.Unmarshal([]byte(answer.body), &page))
		for _, row := range page.Rows {
			if row.ID == id && reflect.DeepEqual(row.Matched, why) {
				return nil
			}
		}
		return fmt.Errorf("%q does not find %s by %v: %.1000s", search, id, why, answer.body)
	})
}

func TestASearchSaysWhyItFoundATransaction(t *testing.T) {
	r := newSearchRig(t)
	h := r.restHotel()
	h.offer = `"bookingRef": "QX7-Müller", `
	id := r.call("/transactions", `{"type": "atom", "then": "confirm", "name": "Order 1045 for Müller",
		"key": "urn:order:8841", "inferiors": [`+h.stepsJSON("Grand Hotel")+`]}`).done().ID
	name := view.Term{Field: view.FieldName, Text: "Order 1045 for Müller"}
	key := view.Term{Field: view.FieldKey, Text: "urn:order:8841"}
	hold := h.seen(steps.Prepare)[0].header.Get("Idempotency-Key")

	r.finds("urn:order:8841", id, key)
	r.finds("order:88", id, key)
	r.finds("1045 Müller", id, name)
	r.finds("grand  MULLER", id, name, view.Term{Field: view.FieldInferior, Text: "grand hotel"})
	r.finds(hold, id, view.Term{Field: view.FieldOffer, Text: strings.ToLower(hold)})
	r.finds("qx7-m", id, view.Term{Field: view.FieldOffer, Text: "qx7-muller"})
	r.finds(id, id, view.Term{Field: view.FieldID, Text: id})
	if answer := r.call("/transactions?search=1045+Meier%00", "").expect(http.StatusOK); strings.Contains(answer.body, id) {
		t.Errorf("a search with a word that is not there gave %s", answer.body)
	}
}

func TestASearchReachesTheInferiorsThatAMemoHasNoRoomFor(t *testing.T) {
	r := newSearchRig(t)
	h := r.restHotel()
	var inferiors []string
	for n := range 250 {
		inferiors = append(inferiors, h.stepsJSON(fmt.Sprintf("supplier of part number %03d", n)))
	}
	id := r.call("/transactions", `{"type": "cohesion", "inferiors": [`+strings.Join(inferiors, ",")+`]}`).done().ID
	for _, n := range []string{"060", "249"} {
		r.finds(n+" supplier", id,
			view.Term{Field: view.FieldInferior, Text: "supplier of part number " + n})
	}
}
