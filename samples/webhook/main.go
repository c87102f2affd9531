// Command webhook shows a payment whose capture is only received, and whose result comes later by webhook.
//
//	temporal-btp serve --services samples/webhook/services.yaml &
//	go run ./samples/webhook
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
)

// providerAddress is the one in services.yaml.
const providerAddress = "127.0.0.1:7291"

func main() {
	coordinator := flag.String("coordinator", "http://127.0.0.1:7280", "the coordinator's `URL`")
	expires := flag.Bool("expires", false, "let the authorisation expire just before it is captured")
	flag.Parse()
	listener, err := net.Listen("tcp", providerAddress)
	if err == nil {
		_, err = run(context.Background(), os.Stdout, *coordinator, listener, &provider{expires: *expires})
	}
	if err != nil {
		log.Fatal(err)
	}
}

// run starts the shop and its provider, and returns the outcome of one sale.
func run(ctx context.Context, out io.Writer, coordinator string, listener net.Listener, p *provider) (string, error) {
	logger := log.New(out, "", 0)
	secret := []byte("shared by the shop and its provider")
	s := &shop{api: coordinator + "/api/v1", webhookSecret: secret, log: logger, payments: map[string]participant{}}
	shopServer := httptest.NewServer(http.HandlerFunc(s.webhook))
	defer shopServer.Close()

	p.webhookURL, p.webhookSecret, p.log = shopServer.URL, secret, logger
	providerServer := &httptest.Server{Listener: listener, Config: &http.Server{Handler: p.routes(ctx)}}
	providerServer.Start()
	defer p.webhooks.Wait()
	defer providerServer.Close()

	outcome, err := s.sell(ctx, 4200)
	if err != nil {
		return "", fmt.Errorf("selling: %w", err)
	}
	logger.Printf("shop: the outcome is %s", outcome)
	return outcome, nil
}
