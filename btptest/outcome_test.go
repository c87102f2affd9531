package btptest_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func listenForOutcome(t *testing.T) (url string, outcomes <-chan btp.Outcome) {
	heard := make(chan btp.Outcome, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var notice struct{ Outcome btp.Outcome }
		_ = json.NewDecoder(r.Body).Decode(&notice) // the test sees an empty outcome
		heard <- notice.Outcome
	}))
	t.Cleanup(server.Close)
	return server.URL, heard
}

func TestAWorkflowsTransactionPostsItsOutcome(t *testing.T) {
	url, outcomes := listenForOutcome(t)
	env := newEnvironment()
	btptest.New(env)
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		if _, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{TimeLimit: time.Minute, OnOutcome: url}); err != nil {
			return err
		}
		return workflow.Sleep(ctx, time.Hour)
	})
	kit.Must(t, env.GetWorkflowError())
	kit.Equal(t, "the outcome", <-outcomes, btp.Cancelled)
}

func TestTheServerPostsAnOutcome(t *testing.T) {
	url, outcomes := listenForOutcome(t)
	server := btptest.NewServer()
	defer server.Close()
	c, err := client.NewHTTP(server.URL, client.HTTPOptions{})
	kit.Must(t, err)
	tx, err := c.Begin(t.Context(), btpxml.Atom, client.BeginOptions{OnOutcome: url})
	kit.Must(t, err)
	kit.Must(t, tx.Extend(t.Context(), time.Hour))
	kit.Must(t, tx.Confirm(t.Context(), btp.All()))
	kit.Equal(t, "the outcome", <-outcomes, btp.Confirmed)
}
