package main

import (
	"crypto/rand"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestStatusDrawsTheInnerNodesOfAWorkflowWithAnIDOfItsOwn(t *testing.T) {
	t.Parallel()
	options := sdkclient.StartWorkflowOptions{ID: "order-" + rand.Text(), TaskQueue: payload.DefaultTaskQueue}
	_, err := shared.Client.ExecuteWorkflow(t.Context(), options, payload.NodeWorkflow, json.RawMessage(`{"type": "atom"}`))
	kit.Must(t, err)
	inner := begin(t, "atom", "--name", "supplier", "--under", options.ID)
	enrol(t, inner, "warehouse")

	holds(t, command(t, "status", options.ID).exits(t, exitDone).stdout.String(), "\n└─ supplier ", "\n   └─ warehouse ")
	kit.Equal(t, "the way up", decoded[btp.Status](t, "status", inner.ID).Superior.Node, options.ID)
}

func TestCommandsChangeAnOpenTransaction(t *testing.T) {
	t.Parallel()
	notices := make(chan string, 2)
	listener := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		notices <- string(body)
	}))
	defer listener.Close()
	tx := begin(t, "cohesion", "--time-limit", "1h", "--strict-all", "--on-outcome", listener.URL)
	enrol(t, tx, "winner")
	command(t, "extend", tx.ID, "2d").refuses(t, "winner has yet to vote")
	command(t, "prepare", tx.ID).exits(t, exitDone)
	kit.Equal(t, "the limit", time.Until(decoded[btp.Status](t, "extend", tx.ID, "2d").Deadline).Round(time.Hour), 48*time.Hour)

	command(t, "confirm", tx.ID, "winner", "--wait-for", "some").refuses(t, `"chosen" or "all"`)
	command(t, "confirm", tx.ID, "winner", "--wait-for", "chosen").exits(t, exitDone)
	holds(t, <-notices, tx.ID, `"outcome":"confirmed"`)
}
