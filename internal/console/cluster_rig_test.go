package console_test

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/proxy"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc"
	_ "modernc.org/sqlite" // for the index's file

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	processes "github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// archivedRows is more than an index gives without paging, and takes a search many requests.
const archivedRows = 10_500

// cluster is a process of "temporal-btp serve --temporal", and a Temporal server with its own index behind a
// frontend that a test can disturb. The index holds "The oldest order", and then archivedRows others.
type cluster struct {
	rig
	serve    *processes.Process
	frontend *frontend
}

func startCluster(t *testing.T) cluster {
	options := embedded.Options{Dir: t.TempDir(), Stock: true, Logger: slog.New(slog.DiscardHandler)}
	fillIndex(t, options)
	temporal, err := embedded.Start(t.Context(), options)
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, temporal.Stop()) })
	direct, err := client.DialContext(t.Context(), client.Options{HostPort: temporal.Address(), Logger: options.Logger})
	kit.Must(t, err)
	t.Cleanup(direct.Close)
	front := startFrontend(t, direct)

	product, err := processes.Product(t.Context(), t.TempDir())
	kit.Must(t, err)
	serve, err := processes.NewProcess("serve", t.TempDir())
	kit.Must(t, err)
	serve.Command = []string{product, "serve", "--temporal", front.address, "--listen", serve.Address}
	serve.KillAtCleanup(t)
	kit.Must(t, serve.Start(t.Context()))
	r := rig{Service: &service.Service{Console: serve.URL("/"), Client: direct}, gateway: gateway.New(direct, gateway.Options{})}
	return cluster{r, serve, front}
}

// fillIndex runs two transactions, and copies the second's row, since running them all would take minutes.
func fillIndex(t *testing.T, options embedded.Options) {
	first, err := service.Start(t.Context(), service.Options{Embedded: options, Logger: options.Logger})
	kit.Must(t, err)
	defer first.Stop()
	r := rig{Service: first, gateway: gateway.New(first.Client, gateway.Options{})}
	var model transaction
	for _, name := range []string{"The oldest order", "An archived order"} {
		model = r.begin(t, btpxml.Atom, name)
		model.call(t, model.route("/cancel"), "{}")
		model.end(btp.Cancelled)
		model.listed("state=cancelled")
	}
	closed := model.listed("state=cancelled").Closed
	first.Stop()

	index, err := sql.Open("sqlite", "file:"+filepath.Join(options.Dir, "temporal.db")+"?_time_format=sqlite")
	kit.Must(t, err)
	defer func() { kit.Must(t, index.Close()) }()
	write, err := index.BeginTx(t.Context(), nil)
	kit.Must(t, err)
	_, err = write.ExecContext(t.Context(), `
		WITH RECURSIVE copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < ?1)
		INSERT INTO executions_visibility (namespace_id, run_id, workflow_id, start_time, execution_time, close_time,
			workflow_type_name, status, memo, encoding, task_queue)
		SELECT namespace_id, printf('00000000-0000-4000-8000-%012d', n), printf('urn:btp:superior:%08x%024d', n, 0),
			start_time, execution_time, printf(?2, 10 * n + 1), workflow_type_name, status, memo, encoding, task_queue
		FROM copies, executions_visibility WHERE workflow_id = ?3`,
		archivedRows, fmt.Sprintf("%s.%%06d+00:00", closed.UTC().Add(time.Second).Format(time.DateTime)), model.id)
	kit.Must(t, err)
	kit.Must(t, write.Commit())
	_, err = index.ExecContext(t.Context(), "ANALYZE executions_visibility")
	kit.Must(t, err)
}

// frontend passes calls on to Temporal. It can hold them all, or let its index fall behind.
type frontend struct {
	workflowservice.WorkflowServiceServer
	address string

	mu sync.Mutex
	// resumed is closed unless the frontend is paused.
	resumed chan struct{}
	// indexedUntil, unless it is zero, hides from lists the runs that started later.
	indexedUntil time.Time
}

func startFrontend(t *testing.T, temporal client.Client) *frontend {
	passOn, err := proxy.NewWorkflowServiceProxyServer(proxy.WorkflowServiceProxyOptions{Client: temporal.WorkflowService()})
	kit.Must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	kit.Must(t, err)
	f := &frontend{WorkflowServiceServer: passOn, address: listener.Addr().String(), resumed: make(chan struct{})}
	close(f.resumed)
	server := grpc.NewServer(grpc.UnaryInterceptor(f.holdWhilePaused))
	workflowservice.RegisterWorkflowServiceServer(server, f)
	go func() { _ = server.Serve(listener) }() // It ends with Stop.
	t.Cleanup(server.Stop)
	return f
}

func (f *frontend) pause() (resume func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	resumed := make(chan struct{})
	f.resumed = resumed
	return func() { close(resumed) }
}

func (f *frontend) holdWhilePaused(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
	f.mu.Lock()
	resumed := f.resumed
	f.mu.Unlock()
	select {
	case <-resumed:
		// The SDK's client has turned each status into an error of its own.
		response, err := next(ctx, request)
		return response, serviceerror.ToStatus(err).Err()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (f *frontend) indexUntil(until time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.indexedUntil = until
}

func (f *frontend) ListWorkflowExecutions(
	ctx context.Context, request *workflowservice.ListWorkflowExecutionsRequest,
) (*workflowservice.ListWorkflowExecutionsResponse, error) {
	response, err := f.WorkflowServiceServer.ListWorkflowExecutions(ctx, request)
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil && !f.indexedUntil.IsZero() {
		response.Executions = slices.DeleteFunc(response.Executions, func(run *workflowpb.WorkflowExecutionInfo) bool {
			return run.GetStartTime().AsTime().After(f.indexedUntil)
		})
	}
	return response, err
}
