package payload

import (
	"regexp"
	"strings"

	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/internal/identifier"
)

const (
	// maxWorkflowIDBytes is the longest ID that Temporal takes.
	maxWorkflowIDBytes = 1000
	// keptIDBytes leaves room for a digest and for any suffix.
	keptIDBytes = 900

	unresolvedSuffix = "/unresolved"
	// nodeMemoKey is where the memo of an UnresolvedWorkflow has its node's ID, if its own ID does not.
	nodeMemoKey = "btpNode"
)

var shortenedID = regexp.MustCompile(`\.\.\.[0-9a-f]{32}$`)

// withSuffix returns the ID of a workflow that is named after another. If that would be too long, a digest takes the
// place of the other's end.
func withSuffix(id, suffix string) string {
	if len(id)+len(suffix) > maxWorkflowIDBytes {
		id = strings.ToValidUTF8(id[:keptIDBytes], "") + "..." + identifier.Digest(id)
	}
	return id + suffix
}

// IsShortened tells whether the part of an ID before its suffix stands for a longer one.
func IsShortened(id string) bool { return len(id) > keptIDBytes && shortenedID.MatchString(id) }

// UnresolvedID returns the ID of the workflow that holds an unresolved node.
func UnresolvedID(nodeID string) string { return withSuffix(nodeID, unresolvedSuffix) }

// UnresolvedMemo returns the memo of the workflow that holds an unresolved node.
func UnresolvedMemo(nodeID string, s Summary) map[string]any {
	memo := s.Memo()
	if UnresolvedID(nodeID) != nodeID+unresolvedSuffix {
		memo[nodeMemoKey] = nodeID
	}
	return memo
}

// NodeOf returns the ID of the node that a run of NodeWorkflow or UnresolvedWorkflow holds.
func NodeOf(info *workflowpb.WorkflowExecutionInfo, decoder func(workflowID string) converter.DataConverter) string {
	id := info.GetExecution().GetWorkflowId()
	if info.GetType().GetName() != UnresolvedWorkflow {
		return id
	}
	var whole string
	if field := info.GetMemo().GetFields()[nodeMemoKey]; field != nil && decoder(id).FromPayload(field, &whole) == nil {
		return whole
	}
	return strings.TrimSuffix(id, unresolvedSuffix)
}
