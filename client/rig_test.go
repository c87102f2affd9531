package client_test

import (
	"context"
	"log"
	"net/http"
	"net/http/httptest"
	"sync"

	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/propagation"
)

var (
	coordinator    = btptest.NewServer()
	coordinatorURL = coordinator.URL
	shopURL        = httptest.NewServer(http.HandlerFunc(shop)).URL

	// bookings maps a name to the *btptest.Inferior that the shop last enrolled under it.
	bookings sync.Map
)

// shop is a service that enrols an Inferior named by its path, which offers the price in its query.
func shop(w http.ResponseWriter, r *http.Request) {
	given, err := propagation.ReadHeader(r.Header, propagation.ContextHeader)
	if err != nil || len(given) == 0 {
		http.Error(w, "the request has no usable CONTEXT", http.StatusBadRequest)
		return
	}
	name := r.URL.Path[1:]
	price := btpxml.NewQualifier("urn:shop", "price", r.FormValue("price"))
	inferior := coordinator.Inferior(btptest.Script{Name: name, Offer: []btpxml.Qualifier{price}})
	bookings.Store(name, inferior)

	writeReply := func(_ context.Context, reply ...btpxml.Message) error {
		return propagation.WriteHeader(w.Header(), propagation.ReplyHeader, reply...)
	}
	if _, err := inferior.Enrol(propagation.With(r.Context(), given[0], writeReply)); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

// stateOf returns what has become of a booking at the shop.
func stateOf(name string) btpxml.State {
	inferior, ok := bookings.Load(name)
	if !ok {
		return btpxml.StateUnknown
	}
	return inferior.(*btptest.Inferior).State()
}

// oneShot returns a service's reply that enrols an Inferior and votes for it. Nothing answers BTP at its address.
func oneShot(superior, inferior string, offer ...btpxml.Qualifier) btpxml.Message {
	addresses := []btpxml.Address{btpxml.HTTPAddress(shopURL + "/btp")}
	return btpxml.Group(
		btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: superior, Completion: btpxml.Related},
		btpxml.Message{Kind: btpxml.Enrol, SuperiorID: superior, InferiorID: inferior, InferiorAddresses: addresses},
		btpxml.Message{Kind: btpxml.Prepared, SuperiorID: superior, InferiorID: inferior, Qualifiers: offer},
	)
}

func connect() *client.Client {
	c, err := client.NewHTTP(coordinatorURL, client.HTTPOptions{})
	if err != nil {
		log.Fatal(err)
	}
	return c
}

func post(ctx context.Context, services *http.Client, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, nil)
	if err != nil {
		return err
	}
	response, err := services.Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}
