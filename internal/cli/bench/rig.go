package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	sdkworker "go.temporal.io/sdk/worker"
	"google.golang.org/grpc"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/worker"
)

const (
	// settleTimeout is far beyond what any healthy transaction or backlog takes.
	settleTimeout = 5 * time.Minute
	// settleInterval bounds the error that polling the index adds to a measurement.
	settleInterval = 20 * time.Millisecond
	maxIdleConns   = 1024
)

// rig is a coordinator on a task queue of its own, its two peers, and the application's clients.
type rig struct {
	dir       string
	taskQueue string
	service   *service.Service
	peers     [2]*peer
	carrier   *carrier.HTTP

	overTemporal, overHTTP *client.Client
	application            *http.Client
	// completed counts the workflows that the index has been seen to hold.
	completed int64
	queries   atomic.Int64
}

func startRig(ctx context.Context, o Options, stock bool) (*rig, error) {
	if strings.ContainsAny(o.TaskQueue, `'"\`) {
		return nil, errors.New("the task queue's name goes into a query, so it cannot hold quotes or backslashes")
	}
	dir, err := os.MkdirTemp("", "temporal-btp-bench-")
	if err != nil {
		return nil, err
	}
	r := &rig{dir: dir, taskQueue: o.TaskQueue + "-bench-" + rand.Text(), carrier: carrier.NewHTTP(carrier.HTTPOptions{})}
	// The peer that enrols by a request of its own sends no reply.
	r.application = &http.Client{Transport: propagation.Transport(&http.Transport{MaxIdleConnsPerHost: maxIdleConns})}
	r.peers = [2]*peer{startPeer(r.carrier), startPeer(r.carrier)}
	services, err := r.writeCatalogue()
	defer func() { _ = os.Remove(services) }() // it is read at start-up
	if err != nil {
		r.stop()
		return nil, err
	}
	connection := &o.Temporal.ConnectionOptions
	connection.DialOptions = append(slices.Clip(connection.DialOptions), grpc.WithChainUnaryInterceptor(r.countQueries))
	r.service, err = service.Start(ctx, service.Options{
		Listen:   "127.0.0.1:0",
		Embedded: embedded.Options{Dir: dir, Stock: stock},
		Temporal: o.Temporal,
		Worker:   worker.Options{TaskQueue: r.taskQueue, DataConverter: o.Temporal.DataConverter, Services: services},
		Register: func(w sdkworker.Worker) {
			r.registerBaselines(w)
			r.registerWorkflowCases(w)
		},
		Logger: o.Logger,
	})
	if err == nil {
		r.overTemporal = client.New(r.service.Client, client.Options{TaskQueue: r.taskQueue, DataConverter: o.Temporal.DataConverter})
		r.overHTTP, err = client.NewHTTP(r.service.URL, client.HTTPOptions{})
	}
	if err != nil {
		r.stop()
		return nil, err
	}
	return r, nil
}

func (r *rig) stop() {
	if r.service != nil {
		r.service.Stop()
	}
	r.application.CloseIdleConnections()
	r.carrier.Close()
	for _, p := range r.peers {
		p.server.Close()
	}
	_ = os.RemoveAll(r.dir)
}

func (r *rig) confirmed() (total int) {
	for _, p := range r.peers {
		p.mu.Lock()
		total += p.confirmed
		p.mu.Unlock()
	}
	return total
}

func (r *rig) completedQuery() string {
	return fmt.Sprintf("TaskQueue = '%s' AND ExecutionStatus = 'Completed' AND WorkflowType != '%s'", r.taskQueue, payload.SettingsWorkflow)
}

// settle waits until Temporal's index, which it writes last, shows more workflows as completed.
func (r *rig) settle(ctx context.Context, more int) error {
	ctx, cancel := context.WithTimeout(ctx, settleTimeout)
	defer cancel()
	r.completed += int64(more)
	for {
		asked := time.Now()
		counted, err := r.service.Client.CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: r.completedQuery()})
		switch {
		case err != nil:
			return fmt.Errorf("counting the completed workflows: %w", err)
		case counted.GetCount() > r.completed:
			return fmt.Errorf("%d workflows completed, and only %d should have", counted.GetCount(), r.completed)
		case counted.GetCount() == r.completed:
			return nil
		}
		// A slow index is asked less often, so that asking does not hold it up.
		time.Sleep(max(settleInterval, 4*time.Since(asked)))
	}
}
