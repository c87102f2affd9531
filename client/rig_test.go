package client_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

var home = protocol.Home{Addresses: []btpxml.Address{btpxml.HTTPAddress("http://coordinator.example/btp")}}

// coordinator runs the protocol in memory. Its Inferiors do as they are told, and print that.
type coordinator struct {
	mu    sync.Mutex
	nodes map[string]*protocol.Node
}

func (c *coordinator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	messages, ok := carrier.ReadRequest(w, r, btpxml.MaxDocumentBytes)
	if !ok {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	node := c.node(now, messages[0])
	if messages[0].Kind == btpxml.Begin {
		carrier.WriteMessages(w, node.Poll(now, messages...).Replies)
		return
	}
	response := node.Receive(now, messages...)
	for _, send := range node.Outbox(now, func(protocol.Send) bool { return true }) {
		m, receipt := send.Message, send.Receipt()
		fmt.Println(m.InferiorID, "gets", m.Kind.Name())
		answer := map[btpxml.Kind]btpxml.Kind{btpxml.Confirm: btpxml.Confirmed, btpxml.Cancel: btpxml.Cancelled}[m.Kind]
		receipt.Answers = []btpxml.Message{{Kind: answer, InferiorID: m.InferiorID}}
		node.Delivered(now, receipt)
	}
	carrier.WriteMessages(w, append(response.Replies, node.Poll(now, response.Waiting...).Replies...))
}

func (c *coordinator) node(now time.Time, m btpxml.Message) *protocol.Node {
	node := protocol.BeginDeferred(now, protocol.Target(m), home)
	if m.Kind == btpxml.Begin {
		id, keyed := protocol.KeyedTransactionID(m, "salt")
		if !keyed {
			id = protocol.TransactionID(rand.Text())
		}
		node = protocol.Begin(now, id, m, home)
	}
	if c.nodes[node.ID] == nil {
		c.nodes[node.ID] = node
	}
	return c.nodes[node.ID]
}

func oneShot(superior, inferior string, offer ...btpxml.Qualifier) btpxml.Message {
	return btpxml.Group(
		btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: superior, Completion: btpxml.Related},
		btpxml.Message{Kind: btpxml.Enrol, SuperiorID: superior, InferiorID: inferior, InferiorAddresses: home.Addresses},
		btpxml.Message{Kind: btpxml.Prepared, SuperiorID: superior, InferiorID: inferior, Qualifiers: offer},
	)
}

// shop is a service that prepares an Inferior named by its path, with the price in its query.
func shop(w http.ResponseWriter, r *http.Request) {
	given, err := propagation.ReadHeader(r.Header, propagation.ContextHeader)
	if err == nil {
		price := btpxml.NewQualifier("urn:shop", "price", r.FormValue("price"))
		err = propagation.WriteHeader(w.Header(), propagation.ReplyHeader, oneShot(given[0].SuperiorID, r.URL.Path[1:], price))
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	}
}

var (
	coordinatorURL = httptest.NewServer(&coordinator{nodes: map[string]*protocol.Node{}}).URL
	shopURL        = httptest.NewServer(http.HandlerFunc(shop)).URL
)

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
