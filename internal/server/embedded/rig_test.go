package embedded

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

const queue = "test"

func empty(workflow.Context) error { return nil }

func echo(_ context.Context, text string) (string, error) { return text, nil }

// relay runs one activity.
func relay(ctx workflow.Context, text string) (echoed string, err error) {
	ctx = workflow.WithStartToCloseTimeout(ctx, time.Minute)
	err = workflow.ExecuteActivity(ctx, echo, text).Get(ctx, &echoed)
	return echoed, err
}

// staged keeps each "stage" signal in its memo, and ends at stage "done".
func staged(ctx workflow.Context) error {
	if err := workflow.SetUpdateHandler(ctx, "echo", relay); err != nil {
		return err
	}
	for stage := ""; stage != "done"; {
		workflow.GetSignalChannel(ctx, "stage").Receive(ctx, &stage)
		if err := workflow.UpsertMemo(ctx, map[string]any{"stage": stage}); err != nil {
			return err
		}
	}
	return nil
}

func start(t testing.TB, opts Options) *Server {
	t.Helper()
	if opts.Dir == "" {
		opts.Dir = t.TempDir()
	}
	server, err := Start(t.Context(), opts)
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, server.Stop()) })
	return server
}

// connect dials and runs a worker until stop is called or the test ends.
func connect(t testing.TB, opts client.Options) (c client.Client, stop func()) {
	t.Helper()
	opts.Logger = log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	opts.ConnectionOptions.GrpcCompression = &client.GrpcCompressionNone{}
	c, err := client.Dial(opts)
	kit.Must(t, err)
	w := worker.New(c, queue, worker.Options{})
	w.RegisterWorkflow(empty)
	w.RegisterActivity(echo)
	w.RegisterWorkflow(relay)
	w.RegisterWorkflow(staged)
	kit.Must(t, w.Start())
	stop = sync.OnceFunc(func() { w.Stop(); c.Close() })
	t.Cleanup(stop)
	return c, stop
}

func eager(id string) client.StartWorkflowOptions {
	return client.StartWorkflowOptions{ID: id, TaskQueue: queue, EnableEagerStart: true}
}

func runEmpty(ctx context.Context, c client.Client, id string) error {
	run, err := c.ExecuteWorkflow(ctx, eager(id), empty)
	if err != nil {
		return err
	}
	return run.Get(ctx, nil)
}

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *transcript) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *transcript) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func (l *transcript) logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func awaitCount(t testing.TB, c client.Client, query string, want int) {
	t.Helper()
	kit.EventuallyNil(t, func() error {
		got, err := c.CountWorkflow(t.Context(), &workflowservice.CountWorkflowExecutionsRequest{Query: query})
		if err == nil && got.Count != int64(want) {
			err = fmt.Errorf("%q counts %d, want %d", query, got.Count, want)
		}
		return err
	})
}
