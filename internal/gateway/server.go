package gateway

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/payload"
)

// serverCheckTimeout is short, since a server that does not answer is no reason to refuse it.
const serverCheckTimeout = 5 * time.Second

// CheckUpdates returns an error if Temporal certainly takes no updates, by which messages reach a node.
func (g *Gateway) CheckUpdates(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, serverCheckTimeout)
	defer cancel()
	request := &workflowservice.DescribeNamespaceRequest{Namespace: g.namespaceName(ctx)}
	if described, _ := g.client.WorkflowService().DescribeNamespace(ctx, request); described.GetNamespaceInfo().GetCapabilities().GetSyncUpdate() {
		return nil
	}
	// An older server may take updates without saying so. It then finds no such workflow.
	_, err := g.client.UpdateWorkflow(ctx, client.UpdateWorkflowOptions{
		WorkflowID: "btp.Probe/" + rand.Text(), UpdateName: payload.UpdateExchange, WaitForStage: client.WorkflowUpdateStageCompleted,
	})
	return asUpdatesUnsupported(err)
}

// asUpdatesUnsupported explains an update's error if it says that the server takes none, and is nil otherwise.
func asUpdatesUnsupported(err error) error {
	disabled := is[*serviceerror.PermissionDenied](err) && strings.Contains(err.Error(), "disabled")
	if !disabled && !is[*serviceerror.Unimplemented](err) {
		return nil
	}
	return fmt.Errorf("this Temporal server takes no workflow updates, which transactions need: "+
		"use server 1.25 or later, and leave frontend.enableUpdateWorkflowExecution on (%w)", err)
}
