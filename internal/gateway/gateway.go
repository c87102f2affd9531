// Package gateway carries BTP messages and operators' actions to the workflows of their nodes, and
// brings back the answers. It keeps nothing, so any process can serve any transaction.
//
// It says that a node is unknown only when Temporal has no record of it, and the store may rightly have
// forgotten it. Every other failure is an error, or is answered with "inaccessible".
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/sdkprivate"
)

var (
	// ErrNotFound says that Temporal has no record of a node.
	ErrNotFound = errors.New("no such transaction")
	// ErrBusy says that too many requests are waiting for one node. Nothing was taken; try again.
	ErrBusy = errors.New("too many requests are waiting for this transaction")
	// ErrPremature refuses a deferred identifier that could still start after its first run was deleted.
	ErrPremature = errors.New("the identifier's deadline is too far ahead: check the clock of the client that made it")
	// ErrTooLarge says that a request cannot be stored as one write. Nothing was taken.
	ErrTooLarge = fmt.Errorf("the messages for one transaction exceed the limit of %d bytes, compressed", MaxWriteBytes)
)

const (
	// MaxWriteBytes bounds one request.
	MaxWriteBytes = payload.MaxWriteBytes
	// ReplyTimeout is how long a caller waits for a reply before it gets STATUS.
	ReplyTimeout = 25 * time.Second
	// writeTimeout bounds the wait for Temporal and a worker. It outlasts a task lost with its worker.
	writeTimeout = 20 * time.Second
	// settingsLifetime is how long a change to the workers' settings can go unnoticed.
	settingsLifetime = time.Minute
)

// Options configures a Gateway.
type Options struct {
	// TaskQueue is where new nodes run. The default is payload.DefaultTaskQueue.
	TaskQueue string
	// Policy is the worker's own. Elsewhere it is nil, and the gateway asks a worker.
	Policy *payload.Policy
	// DataConverter reads memos and histories. The default is the Temporal client's.
	DataConverter converter.DataConverter
	// Forward sends a reply to a reply-address, in the background. Without it the reply is returned.
	Forward func(protocol.Send)
	// RequireAuthorization says that an Outside caller may start nothing of its own unless it is Authorized.
	RequireAuthorization bool
	// TemporalUI is the base URL of Temporal's web UI, for WorkflowURL.
	TemporalUI string
	// Logger hears of trouble with the store. The default is silent.
	Logger *slog.Logger
}

// Gateway is safe for concurrent use.
type Gateway struct {
	client  client.Client
	options Options
	watches watches
	store   storeCache
	alarm   alarmReporter
	// workerIsLocal says that the last deferred transaction ran in this process.
	workerIsLocal atomic.Bool
	// hasSearchAttribute is the last answer of HasSearchAttribute.
	hasSearchAttribute atomic.Bool
	// clientNamespace holds the name of the client's namespace, once a converter has needed it.
	clientNamespace atomic.Value

	mu      sync.Mutex
	queues  map[string]*writeQueue
	fetched payload.Policy
	expires time.Time
	// writeTime is how long recent writes took.
	writeTime time.Duration
}

// New returns a Gateway to the nodes in the client's namespace.
func New(c client.Client, o Options) *Gateway {
	if o.TaskQueue == "" {
		o.TaskQueue = payload.DefaultTaskQueue
	}
	if o.DataConverter == nil {
		o.DataConverter = sdkprivate.ConverterOf(c)
	}
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	return &Gateway{client: c, options: o, queues: map[string]*writeQueue{}}
}

// Temporal returns the client that the gateway goes through.
func (g *Gateway) Temporal() client.Client { return g.client }

// TaskQueue returns the task queue on which new nodes run.
func (g *Gateway) TaskQueue() string { return g.options.TaskQueue }

// Policy returns the settings of the workers.
func (g *Gateway) Policy(ctx context.Context) (payload.Policy, error) {
	if g.options.Policy != nil {
		return *g.options.Policy, nil
	}
	g.mu.Lock()
	policy, expires := g.fetched, g.expires
	// One caller renews the settings, while the others go on with those they have.
	if known := !expires.IsZero(); known && time.Now().After(expires) {
		g.expires = time.Now().Add(settingsLifetime)
	}
	g.mu.Unlock()
	if time.Now().Before(expires) {
		return policy, nil
	}
	policy, err := g.fetchPolicy(ctx)
	if err == nil {
		g.mu.Lock()
		g.fetched, g.expires = policy, time.Now().Add(settingsLifetime)
		g.mu.Unlock()
	}
	return policy, err
}

func (g *Gateway) fetchPolicy(ctx context.Context) (payload.Policy, error) {
	run, err := g.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: payload.SettingsWorkflow + "/" + uuid.NewString(), TaskQueue: g.options.TaskQueue, WorkflowExecutionTimeout: writeTimeout,
	}, payload.SettingsWorkflow)
	if err != nil {
		return payload.Policy{}, fmt.Errorf("reaching Temporal: %w", err)
	}
	var settings payload.Settings
	if err := run.Get(ctx, &settings); err != nil {
		return payload.Policy{}, fmt.Errorf("no worker with the BTP plugin answered on task queue %q: %w", g.options.TaskQueue, err)
	}
	return payload.NewPolicy(settings)
}

// pause waits, unless ctx ends first.
func pause(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
