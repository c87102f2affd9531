package worker_test

import (
	"log"
	"net/http"

	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/worker"
)

// One line lets a worker's workflows run transactions among workflows and activities.
func Example() {
	c, err := client.Dial(client.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	w := sdkworker.New(c, "orders", sdkworker.Options{Plugins: []sdkworker.Plugin{worker.New(c, worker.Options{})}})

	// Register the application's own workflows and activities on w first.
	if err := w.Run(sdkworker.InterruptCh()); err != nil {
		log.Print(err)
	}
}

// With a URL, services and other coordinators can take part too.
func ExampleNew() {
	c, err := client.Dial(client.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	coordinator := worker.New(c, worker.Options{URL: "https://shop.example/btp"})
	w := sdkworker.New(c, "orders", sdkworker.Options{Plugins: []sdkworker.Plugin{coordinator}})
	http.Handle("POST /btp", coordinator)

	go func() { log.Fatal(http.ListenAndServeTLS(":443", "cert.pem", "key.pem", nil)) }()
	if err := w.Run(sdkworker.InterruptCh()); err != nil {
		log.Print(err)
	}
}

// As the client's plugin, it belongs to every worker that is made from that client.
func ExampleNew_clientPlugin() {
	coordinator := worker.New(nil, worker.Options{URL: "https://shop.example/btp"})
	c, err := client.Dial(client.Options{Plugins: []client.Plugin{coordinator}})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	if err := sdkworker.New(c, "orders", sdkworker.Options{}).Run(sdkworker.InterruptCh()); err != nil {
		log.Print(err)
	}
}
