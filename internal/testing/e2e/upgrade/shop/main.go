// Command shop is the application of the upgrade test: a worker with the plugin, services that use package
// participant, and a user of package client. It uses only the first release's API, since it is built
// against both trees.
//
//	shop -listen HOST:PORT -url URL -coordinator URL -temporal HOST:PORT -dir DIR
package main

import (
	"context"
	"flag"
	"log"
	"log/slog"
	"net/http"
	"os/signal"
	"syscall"

	sdkclient "go.temporal.io/sdk/client"
	sdklog "go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders"
	"github.com/temporal-btp/btp/worker"
)

var (
	listen      = flag.String("listen", "", "`HOST:PORT` of this process")
	sharedURL   = flag.String("url", "", "`URL` that leads to any of the shop's processes")
	coordinator = flag.String("coordinator", "", "`URL` of the coordinator for orders that are placed through package client")
	temporalAt  = flag.String("temporal", "", "`HOST:PORT` of Temporal")
	dir         = flag.String("dir", "", "`DIR` for the books and the databases")
)

type shop struct {
	books  orders.Books
	client *client.Client
}

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()

	logger := sdklog.NewStructuredLogger(slog.Default())
	// The default identity names the machine, and would go into recorded histories.
	temporal, err := sdkclient.Dial(sdkclient.Options{HostPort: *temporalAt, Identity: "shop", Logger: logger})
	if err != nil {
		return err
	}
	defer temporal.Close()
	s := &shop{books: orders.Books(*dir)}
	if s.client, err = client.NewHTTP(*coordinator, client.HTTPOptions{}); err != nil {
		return err
	}
	if err := s.startServices(ctx); err != nil {
		return err
	}

	plugin := worker.New(temporal, worker.Options{URL: *sharedURL + "/btp"})
	w := sdkworker.New(temporal, orders.TaskQueue, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}})
	orders.Register(w)
	s.registerActivities(w)
	if err := w.Start(); err != nil {
		return err
	}
	defer w.Stop()

	http.Handle("POST /btp", plugin)
	http.Handle("POST /place", orders.Handler(s.place))
	http.Handle("POST /finish", orders.Handler(s.finish))
	http.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	go func() { log.Fatal(http.ListenAndServe(*listen, nil)) }()
	<-ctx.Done()
	return nil
}
