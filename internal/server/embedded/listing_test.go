package embedded

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// list reads all pages, two runs at a time.
func list(t testing.TB, c client.Client, query string) (all []*workflowpb.WorkflowExecutionInfo) {
	t.Helper()
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: query, PageSize: 2}
	for {
		page, err := c.ListWorkflow(t.Context(), request)
		kit.Must(t, err)
		all = append(all, page.Executions...)
		request.NextPageToken = page.NextPageToken
		if len(page.NextPageToken) == 0 {
			return all
		}
	}
}

func awaitStage(t testing.TB, c client.Client, id, want string) {
	t.Helper()
	kit.EventuallyNil(t, func() error {
		var got string
		for _, run := range list(t, c, fmt.Sprintf("WorkflowId = %q", id)) {
			kit.Must(t, converter.GetDefaultDataConverter().FromPayload(run.GetMemo().GetFields()["stage"], &got))
		}
		if got != want {
			return fmt.Errorf("%s is listed at stage %q, want %q", id, got, want)
		}
		return nil
	})
}

// Running the same cases on Temporal's own store shows that they are the right ones.
func TestListing(t *testing.T) {
	for name, stock := range map[string]bool{"tuned": false, "stock": true} {
		t.Run(name, func(t *testing.T) {
			c, _ := connect(t, client.Options{HostPort: start(t, Options{Stock: stock}).Address()})
			kit.Must(t, runEmpty(t.Context(), c, "a"))
			kit.Must(t, runEmpty(t.Context(), c, "b"))
			between := time.Now().UTC().Format(time.RFC3339Nano)
			kit.Must(t, runEmpty(t.Context(), c, "it's"))
			_, err := c.SignalWithStartWorkflow(t.Context(), "open", "stage", "first", eager("open"), staged)
			kit.Must(t, err)
			awaitStage(t, c, "open", "first")
			kit.Must(t, c.SignalWorkflow(t.Context(), "open", "", "stage", "second"))
			awaitStage(t, c, "open", "second")
			awaitCount(t, c, "ExecutionStatus = 'Completed'", 3)
			checkQueries(t, c, between)
			checkBadQueries(t, c)
		})
	}
}

func checkQueries(t *testing.T, c client.Client, between string) {
	for query, want := range map[string]string{
		"":                                       "open it's b a",
		"WorkflowType = 'empty'":                 "it's b a",
		"WorkflowType != 'empty'":                "open",
		`WorkflowId = "it's"`:                    "it's",
		`WorkflowId = "' OR 1 = 1 --"`:           "",
		"WorkflowId IN ('a', 'open', 'missing')": "open a",
		"WorkflowId NOT IN ('a', 'open')":        "it's b",
		"WorkflowId STARTS_WITH 'op'":            "open",
		"WorkflowId BETWEEN 'a' AND 'c'":         "b a",
		"ExecutionStatus = 'Running'":            "open",
		"TaskQueue = 'test'":                     "open it's b a",
		"StartTime > '" + between + "'":          "open it's",
		"CloseTime < '" + between + "'":          "b a",
		"CloseTime > '" + between + "'":          "it's",
		"CloseTime IS NULL":                      "open",
		"StartTime < '9999-01-01T00:00:00Z'":     "open it's b a",

		"WorkflowId = 'a' OR WorkflowId = 'b' AND ExecutionStatus = 'Running'":      "a",
		"(WorkflowId = 'a' OR WorkflowId = 'open') AND ExecutionStatus = 'Running'": "open",
	} {
		var got []string
		for _, run := range list(t, c, query) {
			got = append(got, run.Execution.WorkflowId)
		}
		if !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%q lists %q, want %q", query, got, want)
			continue
		}
		awaitCount(t, c, query, len(got))
	}
	count, err := c.CountWorkflow(t.Context(), &workflowservice.CountWorkflowExecutionsRequest{Query: "GROUP BY ExecutionStatus"})
	kit.Must(t, err)
	if count.Count != 4 || len(count.Groups) != 2 {
		t.Errorf("grouped by status: %v", count)
	}
}

func checkBadQueries(t *testing.T, c client.Client) {
	for _, query := range []string{
		"WorkflowId =", "Colour = 'red'", "ExecutionStatus = 'Asleep'", "StartTime > 'noon'",
		"WorkflowId = RunId", "WorkflowId = 'a' LIMIT 1", "ORDER BY StartTime", "GROUP BY WorkflowType",
	} {
		_, err := c.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: query})
		if _, ok := errors.AsType[*serviceerror.InvalidArgument](err); !ok {
			t.Errorf("%q gave %v", query, err)
		}
	}
}
