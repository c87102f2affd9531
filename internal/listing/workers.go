package listing

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"
	taskqueuepb "go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/sdk/client"
)

const (
	// maxPollAge outlasts a worker's long poll of about a minute. Temporal goes on listing a worker that has
	// stopped for several minutes.
	maxPollAge = 100 * time.Second
	// An answer about a task queue is reused for this long. That it has no worker is checked again sooner.
	servedLifetime   = 10 * time.Second
	unservedLifetime = time.Second
)

// taskQueues knows which task queues have a worker.
type taskQueues struct {
	client client.Client

	mu     sync.Mutex
	byName map[string]taskQueueState
}

type taskQueueState struct {
	served  bool
	expires time.Time
}

// hasWorker keeps to its last answer if Temporal will not say, and at first that is true.
func (q *taskQueues) hasWorker(ctx context.Context, name string) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	state, known := q.byName[name]
	if time.Now().Before(state.expires) {
		return state.served
	}
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	described, err := q.client.DescribeTaskQueue(ctx, name, enums.TASK_QUEUE_TYPE_WORKFLOW)
	if err == nil {
		state.served = slices.ContainsFunc(described.GetPollers(), func(poller *taskqueuepb.PollerInfo) bool {
			return time.Since(poller.GetLastAccessTime().AsTime()) < maxPollAge
		})
	} else if !known {
		state.served = true
	}
	state.expires = time.Now().Add(unservedLifetime)
	if state.served {
		state.expires = time.Now().Add(servedLifetime)
	}
	q.byName[name] = state
	return state.served
}
