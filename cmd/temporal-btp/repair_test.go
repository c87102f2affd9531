package main

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func listed(t *testing.T, id string, filter ...string) bool {
	t.Helper()
	rows := decoded[listing.Page](t, append([]string{"list", "--limit", "0"}, filter...)...).Rows
	return slices.ContainsFunc(rows, func(r listing.Row) bool { return r.ID == id })
}

// stuck returns a transaction that has decided to confirm, and cannot tell one Inferior.
func stuck(t *testing.T) (identifiers, *peer) {
	t.Helper()
	tx := begin(t, "atom")
	enrol(t, tx, "here")
	away := enrol(t, tx, "away")
	command(t, "prepare", tx.ID).exits(t, exitDone)
	away.down.Store(true)
	kit.Eventually(t, "a delivery has failed", func() bool {
		shown := command(t, "confirm", tx.ID, "--timeout", "500ms").exits(t, exitNotKnown).stdout.String()
		return strings.Contains(shown, "owed CONFIRM") && strings.Contains(shown, "502")
	})
	return tx, away
}

func TestMixedStaysListedUntilResolved(t *testing.T) {
	t.Parallel()
	tx := begin(t, "atom")
	enrol(t, tx, "loyal")
	enrol(t, tx, "hotel").defies.Store(true)
	holds(t, command(t, "confirm", tx.ID).exits(t, exitMixed).stderr.String(), `"hotel": cancel-contradiction`)
	kit.Eventually(t, "it needs attention", func() bool { return listed(t, tx.ID, "--attention") })

	command(t, "resolve", tx.ID).refuses(t, "note")
	command(t, "resolve", tx.ID, "", "--note", "n").refuses(t, "an argument is empty")
	shown := command(t, "resolve", tx.ID, "hotel", "--note", "refunded by hand").exits(t, exitDone).stdout.String()
	holds(t, shown, "hotel: refunded by hand", "resolved")
	kit.Eventually(t, "it needs none", func() bool { return !listed(t, tx.ID, "--attention") })
	command(t, "status", tx.ID, "--exit-code").exits(t, exitMixed)
}

func TestRetryFinishesATerminatedWorkflow(t *testing.T) {
	t.Parallel()
	tx, away := stuck(t)
	kit.Must(t, shared.Client.TerminateWorkflow(t.Context(), tx.ID, "", "by accident"))
	holds(t, command(t, "status", tx.ID).exits(t, exitDone).stdout.String(), protocol.NeedSentences[protocol.NeedInterrupted])
	away.down.Store(false)
	command(t, "retry", tx.ID).exits(t, exitDone)
	kit.Eventually(t, "it has confirmed", func() bool { return decoded[terminal.Tree](t, "status", tx.ID).Outcome == btp.Confirmed })
	away.ended(t, "CONFIRM")
}

func TestResolveGivesUpAndKeepsTheDecision(t *testing.T) {
	t.Parallel()
	tx, _ := stuck(t)
	tree := decoded[terminal.Tree](t, "resolve", tx.ID, "away", "--note", "closed down")
	if tree.Decision != btpxml.DecisionConfirm || tree.Outcome != btp.Mixed || tree.Attention != "" {
		t.Errorf("decision %q, outcome %q, attention %q", tree.Decision, tree.Outcome, tree.Attention)
	}
}

// It runs before the parallel tests, which leave transactions behind that have no worker.
func TestListFiltersAndPages(t *testing.T) {
	open, other, closed := begin(t, "atom", "--name", "a\u009b2Jb"), begin(t, "atom"), begin(t, "atom")
	command(t, "cancel", closed.ID).exits(t, exitDone)
	kit.Eventually(t, "all are listed", func() bool {
		return listed(t, open.ID, "--state", "open", "--newer-than", "1h") && listed(t, other.ID) && listed(t, closed.ID, "--state", "cancelled")
	})
	if listed(t, open.ID, "--state", "cancelled") || listed(t, open.ID, "--older-than", "1d") {
		t.Error("a filter let the open transaction through")
	}
	holds(t, command(t, "list", "--limit", "0").exits(t, exitDone).stdout.String(), open.ID, `a\u009b2Jb`)
	holds(t, command(t, "list", "--limit", "1").exits(t, exitDone).stderr.String(), "--page ")

	seen := map[string]int{}
	for page, more := "", true; more; more = page != "" {
		listing := decoded[listing.Page](t, "list", "--limit", "2", "--page", page)
		if page = listing.Next; len(listing.Rows) > 2 || page != "" && len(listing.Rows) < 2 {
			t.Fatalf("a page has %d rows", len(listing.Rows))
		}
		for _, row := range listing.Rows {
			seen[row.ID]++
		}
	}
	if seen[open.ID] != 1 || seen[other.ID] != 1 || seen[closed.ID] != 1 {
		t.Errorf("the pages held %v", seen)
	}
}

func TestStatusDrawsInnerNodes(t *testing.T) {
	t.Parallel()
	top := begin(t, "cohesion")
	middle := begin(t, "atom", "--name", "middle", "--under", top.ID)
	bottom := begin(t, "atom", "--name", "bottom", "--under", file(t, middle.Context))
	leaf := enrol(t, bottom, "leaf")
	enrol(t, top, "sibling")

	holds(t, command(t, "status", top.ID).exits(t, exitDone).stdout.String(),
		"\n├─ middle ", "\n│  └─ bottom ", "\n│     └─ leaf ", "\n└─ sibling ", bottom.ID)
	shallow := command(t, "status", top.ID, "--depth", "1").exits(t, exitDone).stdout.String()
	if !strings.Contains(shallow, "raise --depth") || strings.Contains(shallow, "leaf") {
		t.Errorf("--depth 1 drew:\n%s", shallow)
	}
	holds(t, command(t, "status", top.ID, "--rows", "1").exits(t, exitDone).stdout.String(), "1 more; raise --rows")

	command(t, "confirm", middle.ID).refuses(t, "its Superior decides")
	command(t, "confirm", top.ID, "--all").exits(t, exitDone)
	leaf.ended(t, "CONFIRM")
}

func TestResolveSettlesALostTransaction(t *testing.T) {
	t.Parallel()
	tx := begin(t, "atom")
	_, err := shared.Client.WorkflowService().DeleteWorkflowExecution(t.Context(), &workflowservice.DeleteWorkflowExecutionRequest{
		Namespace: "default", WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: tx.ID},
	})
	kit.Must(t, err)
	kit.Eventually(t, "its record is gone", func() bool {
		_, err := shared.Client.DescribeWorkflowExecution(t.Context(), tx.ID, "")
		return err != nil
	})
	kit.Equal(t, "the state", decoded[terminal.Tree](t, "status", tx.ID).State, btpxml.StateInaccessible)
	holds(t, command(t, "confirm", tx.ID).exits(t, exitNotKnown).stderr.String(), "lost")
	command(t, "begin", "atom", "--under", tx.ID).refuses(t, "no record")
	holds(t, answers(t, http.StatusServiceUnavailable, shared.Console+"api/v1/transactions/"+tx.ID+"/confirm", "{}", "Content-Type", "application/json"), "not-known")

	command(t, "resolve", tx.ID, "--outcome", "mixed", "--note", "n").refuses(t, "outcome must be")
	command(t, "resolve", tx.ID, "id:urn:test:unchosen", "--outcome", "cancelled", "--note", "not chosen").exits(t, exitDone)
	kit.Equal(t, "the decision", decoded[terminal.Tree](t, "resolve", tx.ID, "--outcome", "confirmed", "--note", "paid").Decision, btpxml.DecisionConfirm)
}

func TestResolveClearsTheAlarmForAnotherStore(t *testing.T) {
	t.Parallel()
	s := serveBeside(t)
	stranger := begin(t, "atom", "--task-queue", t.Name()).ID
	stranger = stranger[:len(stranger)-4] + "aaaa"
	answers(t, http.StatusOK, s.url, envelope(t, btpxml.Message{Kind: btpxml.Prepared, SuperiorID: stranger, InferiorID: "urn:test:a"}))
	alarm := "btp.Alarm/" + t.Name()
	kit.Eventually(t, "the alarm is raised", func() bool {
		p := launch(t, "", "status", alarm, "--server", s.console)
		<-p.done
		return p.code == exitDone
	})
	resolved := launch(t, "", "resolve", alarm, "--note", "a stray message", "--server", s.console).exits(t, exitDone)
	kit.Equal(t, "what resolve prints", resolved.stdout.String(), "The alarm is cleared.\n")
	launch(t, "", "status", alarm, "--server", s.console).refuses(t, "no such transaction")
}
