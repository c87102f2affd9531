package worker_test

import (
	"fmt"
	"net/http"

	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/worker"
)

// One line lets a worker's workflows run transactions among workflows and activities.
func Example() {
	c, err := client.NewLazyClient(client.Options{})
	if err != nil {
		panic(err)
	}
	defer c.Close()

	w := sdkworker.New(c, "orders", sdkworker.Options{Plugins: []sdkworker.Plugin{worker.New(c, worker.Options{})}})

	// Register the application's own workflows and activities on w, and run it.
	fmt.Println(w != nil)
	// Output: true
}

// With a URL, services and other coordinators can take part too.
func ExampleNew() {
	c, err := client.NewLazyClient(client.Options{})
	if err != nil {
		panic(err)
	}
	defer c.Close()

	coordinator := worker.New(c, worker.Options{URL: "https://shop.example/btp"})
	w := sdkworker.New(c, "orders", sdkworker.Options{Plugins: []sdkworker.Plugin{coordinator}})
	http.Handle("POST /btp", coordinator)

	fmt.Println(w != nil, coordinator.Name())
	// Output: true temporal-btp
}
