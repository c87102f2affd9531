package client_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

type room struct{ Price int }

// hotels is a REST API whose paths are /HOTEL/STEP. A hotel's price is the length of its name, and "full" refuses.
type hotels struct {
	url   string
	mu    sync.Mutex
	calls []string
}

func newHotels(t *testing.T) *hotels {
	h := &hotels{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.calls = append(h.calls, r.URL.Path[1:])
		name, _, _ := strings.Cut(r.URL.Path[1:], "/")
		if name == "full" {
			http.Error(w, "no rooms", http.StatusConflict)
			return
		}
		fmt.Fprintf(w, `{"Price": %d}`, len(name))
	}))
	t.Cleanup(server.Close)
	h.url = server.URL
	return h
}

func (h *hotels) room(name string) *workflows.Handle[room] {
	at := func(step string) workflows.HTTPRequest {
		return workflows.HTTPRequest{URL: h.url + "/" + name + "/" + step}
	}
	return workflows.HTTP[room](name, nil, workflows.HTTPRequests{Prepare: at("hold"), Confirm: at("book"), Cancel: at("free")})
}

func (h *hotels) story() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return strings.Join(slices.Sorted(slices.Values(h.calls)), " ")
}

func TestACohesionOfStepsBooksTheCheapest(t *testing.T) {
	ctx, h := t.Context(), newHotels(t)
	bids := workflows.Bids[room]{h.room("grand"), h.room("full")}
	tx, err := connect().Begin(ctx, btp.Cohesion, client.BeginOptions{Participants: workflows.List(bids)})
	kit.Must(t, err)
	kit.Equal(t, "the CONTEXT", tx.Context().Kind, btpxml.Context)
	inn := h.room("inn")
	ids, err := tx.Add(ctx, inn.Participant)
	kit.Must(t, err)
	kit.Equal(t, "identifiers", ids, []string{inn.ID()})

	offers, err := append(bids, inn).Offers(tx.Prepare(ctx, btp.All()))
	kit.Must(t, err)
	kit.Equal(t, "offers", len(offers), 2)
	best := slices.MinFunc(offers, func(a, b btp.Offer[room]) int { return a.Value.Price - b.Value.Price })
	kit.Must(t, tx.Confirm(ctx, btp.Only(best.ID)))
	kit.Equal(t, "calls", h.story(), "full/hold grand/free grand/hold inn/book inn/hold")
}

func TestAnAtomOfStepsUnderAKeyBooksOnce(t *testing.T) {
	h := newHotels(t)
	for range 2 {
		o := client.BeginOptions{Key: h.url, Participants: workflows.List(h.room("a"), h.room("b"))}
		kit.Must(t, connect().Atom(t.Context(), o, nil))
	}
	other := client.BeginOptions{Key: h.url, Participants: workflows.List(h.room("c"))}
	kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, connect().Atom(t.Context(), other, nil)).Text, "other Inferiors")
	kit.Equal(t, "calls", h.story(), "a/book a/hold b/book b/hold")
}

func TestAllNeverGoesOnWithoutAHandleOverHTTP(t *testing.T) {
	ctx, h := t.Context(), newHotels(t)
	tx, err := connect().Begin(ctx, btp.Cohesion, client.BeginOptions{Participants: workflows.List(h.room("inn"), h.room("full"))})
	kit.Must(t, err)
	_, err = tx.Prepare(ctx, btp.All())
	kit.Must(t, err)
	kit.ErrorIs(t, tx.Confirm(ctx, btp.All()), btp.ErrCancelled)
}

func TestStepsThatCannotBeSentAreRefusedByCause(t *testing.T) {
	h := newHotels(t)
	for cause, o := range map[string]client.BeginOptions{
		"only through Temporal": {Participants: []workflows.Participant{workflows.NamedSteps("a", nil, "Hold", "Book", "Free")}},
		"Qualifiers":            {Participants: workflows.List(h.room("a")), Qualifiers: []btpxml.Qualifier{btpxml.NewQualifier("urn:x", "y", "z")}},
		"deferred":              {Participants: workflows.List(h.room("a")), Deferred: true},
		"nowhere":               {Participants: workflows.List(workflows.Service[room]("a", "nowhere", nil))},
	} {
		_, err := connect().Begin(t.Context(), btp.Atom, o)
		kit.Contains(t, fmt.Sprint(err), cause)
	}
	kit.Equal(t, "calls", h.story(), "")
}
