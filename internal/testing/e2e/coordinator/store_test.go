package coordinator

import (
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	sdkclient "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

func (r *rig) saltID() string { return payload.SaltWorkflow + "/" + r.queue }

func (r *rig) salt() (salt string) {
	kit.EventuallyNil(r.t, func() error {
		value, err := r.temporal.QueryWorkflow(r.ctx, r.saltID(), "", payload.QueryState)
		if err != nil {
			return err
		}
		return value.Get(&salt)
	})
	return salt
}

func (r *rig) storeKey() identifier.StoreKey { return identifier.NewStoreKey(r.salt()) }

func dialThrough(t *testing.T, intercept grpc.UnaryClientInterceptor) sdkclient.Client {
	options := []grpc.DialOption{grpc.WithChainUnaryInterceptor(intercept)}
	return dial(t, sdkclient.Options{ConnectionOptions: sdkclient.ConnectionOptions{DialOptions: options}})
}

// standbyCluster answers NotFound to Update and Describe, as a standby does, and forwards other calls.
type standbyCluster struct {
	// hidesAll hides every workflow, and with it the fact that the cluster is a standby.
	hidesAll bool
	// hides is one workflow that has not been replicated yet.
	hides string
}

func (s *standbyCluster) intercept(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	describe, describes := request.(*workflowservice.DescribeWorkflowExecutionRequest)
	_, updates := request.(*workflowservice.UpdateWorkflowExecutionRequest)
	if updates || (describes && (s.hidesAll || describe.GetExecution().GetWorkflowId() == s.hides)) {
		return serviceerror.ToStatus(serviceerror.NewNotFound("workflow not found")).Err()
	}
	err := invoke(ctx, method, request, reply, conn, options...)
	if described, ok := reply.(*workflowservice.DescribeNamespaceResponse); ok && err == nil && !s.hidesAll {
		described.IsGlobalNamespace = true
		described.ReplicationConfig.ActiveClusterName = "the other region"
	}
	return err
}

func (r *rig) gatewayThrough(s *standbyCluster) *gateway.Gateway {
	return gateway.New(dialThrough(r.t, s.intercept), gateway.Options{TaskQueue: r.queue, Policy: &payload.Policy{}, Logger: quiet})
}

func TestTheStoresKeyOutlivesItsWorkflow(t *testing.T) {
	r := newRig(t)
	tx := r.halfConfirmed(client.BeginOptions{})
	r.expire(tx.ID())
	salt := r.salt()
	question := btpxml.Message{Kind: btpxml.RequestStatus, TargetID: tx.ID()}

	kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, r.saltID(), "", "a clean-up"))
	r.answer(question)
	kit.Equal(t, "after a termination", r.execution(r.saltID()), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)
	r.expire(r.saltID())
	r.answer(question)
	kit.Equal(t, "after a deletion", r.salt(), salt)

	// A process that starts later reads it with no worker.
	r.stop()
	record, err := gateway.New(r.temporal, gateway.Options{TaskQueue: r.queue}).Observe(r.ctx, tx.ID())
	kit.Must(t, err)
	kit.Contains(t, record.Status().Attention, "lost its record")
}

func TestABusinessKeyStillNamesTheTransactionThatTheFirstReleaseBegan(t *testing.T) {
	r := newRig(t)
	request := btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom, Qualifiers: btpxml.Qualifiers{btpxml.BusinessKey("order-17")}}
	id, _ := identifier.KeyedTransactionID(request, r.salt())
	_, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{ID: identifier.Locate(id), TaskQueue: r.queue},
		payload.NodeWorkflow, payload.Start{Version: 1, Begin: &request, TransactionID: id})
	kit.Must(t, err)
	kit.Equal(t, "the transaction", r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{Key: "order-17"}).TransactionID(), id)
}

func TestAWorkerRefusesANamespaceThatForgetsTooSoon(t *testing.T) {
	t.Parallel()
	c := dialThrough(t, func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		err := invoke(ctx, method, request, reply, conn, options...)
		if described, ok := reply.(*workflowservice.DescribeNamespaceResponse); ok && err == nil {
			described.Config.WorkflowExecutionRetentionTtl = durationpb.New(time.Minute)
		}
		return err
	})
	err := sdkworker.New(c, rand.Text(), sdkworker.Options{Plugins: []sdkworker.Plugin{worker.New(c, worker.Options{})}}).Start()
	if err == nil {
		t.Fatal("the worker started")
	}
	kit.Contains(t, err.Error(), "raise its retention")
}

// onFolder runs a part of a test against a Temporal server of its own, which keeps its data in dir.
func onFolder(t *testing.T, name, dir string, part func(*testing.T, *rig)) {
	passed := t.Run(name, func(t *testing.T) {
		server, err := embedded.Start(t.Context(), embedded.Options{Dir: dir, Logger: quiet})
		kit.Must(t, err)
		t.Cleanup(func() { kit.Must(t, server.Stop()) })
		part(t, another(t, setup{address: server.Address(), queue: payload.DefaultTaskQueue}))
	})
	if !passed {
		t.FailNow()
	}
}

func TestARestoredOrEmptyDataFolderSplitsNothingUnreported(t *testing.T) {
	t.Parallel()
	live := t.TempDir()
	backup := filepath.Join(t.TempDir(), "backup")
	service := newService(t)
	var older, newer *client.Transaction
	onFolder(t, "before the backup", live, func(_ *testing.T, r *rig) {
		r.service = service
		older = r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{}, "a", "b")
	})
	kit.Must(t, os.CopyFS(backup, os.DirFS(live)))
	onFolder(t, "after the backup", live, func(t *testing.T, r *rig) {
		kit.Must(t, r.outside.Transaction(older.TransactionID()).Confirm(r.ctx, btp.All()))
		newer = r.halfConfirmed(client.BeginOptions{})
	})
	onFolder(t, "restored", backup, func(t *testing.T, r *rig) {
		r.saysInaccessible(newer.ID())
		kit.Contains(t, r.status(newer).Attention, "lost its record")

		// The older state has forgotten the decision, but its Inferiors have not.
		service.script("a", btpxml.Cancel, btpxml.Confirmed)
		service.script("b", btpxml.Cancel, btpxml.Confirmed)
		_ = kit.ErrorAs[*btp.MixedError](t, r.outside.Transaction(older.TransactionID()).Cancel(r.ctx))
		kit.Contains(t, r.status(older).Attention, "unresolved")
	})
	onFolder(t, "empty", t.TempDir(), func(_ *testing.T, r *rig) {
		r.saysInaccessible(newer.ID())
		r.hasNoWorkflow(newer.ID())
	})
}
