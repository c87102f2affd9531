package gateway

import (
	"context"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
)

// probeID names no workflow. Finding that out takes Temporal's frontend, its history service and its
// database, whereas its own health check takes only the first.
const probeID = "btp-health-probe"

// Probe returns nil if Temporal answers. The SDK repeats a failed call until ctx ends.
func Probe(ctx context.Context, c client.Client) error {
	_, err := c.DescribeWorkflowExecution(ctx, probeID, "")
	if is[*serviceerror.NotFound](err) {
		return nil
	}
	return err
}
