package worker_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/worker"
)

// signedInUser stands for the application's own sessions.
func signedInUser(r *http.Request) (name string, isOperator bool) {
	name, _, _ = r.BasicAuth()
	return name, name == "on-call"
}

// The console and the JSON API can live in the application's own server, behind its own sign-in.
func ExamplePlugin_Console() {
	c, err := client.NewLazyClient(client.Options{})
	if err != nil {
		panic(err)
	}
	defer c.Close()
	mux := http.NewServeMux()

	coordinator := worker.New(c, worker.Options{
		TaskQueue: "orders",
		Identify: func(r *http.Request) (worker.Caller, bool) {
			name, isOperator := signedInUser(r)
			return worker.Caller{Name: name, ReadOnly: !isOperator}, name != ""
		},
	})
	mux.Handle("/transactions/", http.StripPrefix("/transactions", coordinator.Console()))

	for _, name := range []string{"", "auditor"} {
		request := httptest.NewRequest(http.MethodPost, "/transactions/api/v1/transactions", nil)
		request.SetBasicAuth(name, "")
		answer := httptest.NewRecorder()
		mux.ServeHTTP(answer, request)
		fmt.Println(answer.Code)
	}
	// Output:
	// 401
	// 403
}
