package gateway

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp/internal/protocol"
)

// assumedRetention stands for one that cannot be read. It is Temporal Cloud's longest, since assuming too
// long only lists a forgotten transaction as lost.
const assumedRetention = 90 * 24 * time.Hour

var errStandby = errors.New("this Temporal cluster is a standby for the namespace, so it may lack a record that the active one has")

// namespace is what Temporal says of the client's namespace. It has only a name if the client may not ask.
type namespace struct {
	name      string
	id        string
	retention time.Duration
	// standby says that another cluster is the active one.
	standby bool
}

func (n namespace) checkRetention() error {
	if n.retention > 0 && n.retention < protocol.MinRetention {
		return fmt.Errorf("the namespace keeps closed workflows for %s, and less than %s could let a transaction start twice: raise its retention",
			n.retention, protocol.MinRetention)
	}
	return nil
}

// CheckRetention fails if the namespace is known to forget finished transactions too soon.
func (g *Gateway) CheckRetention(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	described, _ := g.describeNamespace(ctx) // what cannot be read now is checked by WatchStore
	return described.checkRetention()
}

func (g *Gateway) describeNamespace(ctx context.Context) (namespace, error) {
	name := g.store.get().namespace.name
	if name == "" {
		name = g.namespaceName(ctx)
	}
	if name == "" {
		return namespace{}, nil
	}
	service := g.client.WorkflowService()
	described, err := service.DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: name})
	if err != nil {
		return namespace{name: name}, unlessWithheld(err)
	}
	n := namespace{
		name:      name,
		id:        described.GetNamespaceInfo().GetId(),
		retention: described.GetConfig().GetWorkflowExecutionRetentionTtl().AsDuration(),
	}
	if !described.GetIsGlobalNamespace() {
		return n, nil
	}
	cluster, err := service.GetClusterInfo(ctx, &workflowservice.GetClusterInfoRequest{})
	if err != nil {
		return n, unlessWithheld(err)
	}
	n.standby = cluster.GetClusterName() != described.GetReplicationConfig().GetActiveClusterName()
	return n, nil
}

// unlessWithheld passes on an error, unless it says that this client will never be told.
func unlessWithheld(err error) error {
	if is[*serviceerror.PermissionDenied](err) || is[*serviceerror.Unimplemented](err) {
		return nil
	}
	return fmt.Errorf("describing the namespace: %w", err)
}

// namespaceName returns the client's namespace. The SDK has no getter for it, but fills it in where a
// request leaves it out. The request is cancelled beforehand, so it goes nowhere.
func (g *Gateway) namespaceName(ctx context.Context) string {
	ctx, cancel := context.WithCancel(ctx)
	cancel()
	request := &workflowservice.CountWorkflowExecutionsRequest{}
	_, _ = g.client.CountWorkflow(ctx, request)
	return request.GetNamespace()
}
