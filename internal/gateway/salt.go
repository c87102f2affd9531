package gateway

import (
	"context"
	"crypto/rand"
	"fmt"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/payload"
)

// salt returns the secret that every process on the task queue mixes into business keys. The first
// process to need one chooses it.
func (g *Gateway) salt(ctx context.Context) (string, error) {
	g.mu.Lock()
	salt := g.knownSalt
	g.mu.Unlock()
	if salt != "" {
		return salt, nil
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	id := payload.SaltWorkflow + "/" + g.options.TaskQueue
	_, err := g.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: id, TaskQueue: g.options.TaskQueue, WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
	}, payload.SaltWorkflow, rand.Text())
	if err == nil {
		err = query(ctx, g, id, "", payload.QueryState, &salt)
	}
	if err != nil {
		return "", fmt.Errorf("reading the salt for business keys: %w", err)
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.knownSalt = salt
	return salt, nil
}
