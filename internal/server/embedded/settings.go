package embedded

import (
	"maps"
	"math"
	"time"

	dc "go.temporal.io/server/common/dynamicconfig"
)

const (
	// unthrottled is a rate per second that one machine cannot reach.
	unthrottled = 1_000_000
	// queuePollsPerSecond bounds how often history reads its task tables. It is
	// also the delay that a busy server adds to a task: higher is sooner, lower
	// reads more tasks at once.
	queuePollsPerSecond = 100
	// cachedWorkflows bounds memory; the others are read from disk when woken.
	cachedWorkflows = 4096
	// concurrentWrites is how many workflows may write at once, and so share a commit.
	concurrentWrites = 64
	// checkpointInterval is how often finished tasks are deleted. A restart repeats
	// the rest before it gets to new work. The default is 30 seconds.
	checkpointInterval = 2 * time.Second
	// longPolls is how many calls of one kind may wait at once: more than a coordinator lets callers wait.
	longPolls = 20_000
)

// baseSettings keeps Temporal from reporting its version to its vendor.
func baseSettings() dc.StaticClient {
	return dc.StaticClient{dc.EnableServerVersionCheck.Key(): false}
}

// singleTenantSettings suits one application on one machine. Limits on sizes and
// counts keep their defaults, so that what works here works on a cluster.
func singleTenantSettings() dc.StaticClient {
	settings := dc.StaticClient{
		dc.EnableEagerWorkflowStart.Key():              true,
		dc.EnableActivityEagerExecution.Key():          true,
		dc.FrontendEnableUpdateWorkflowExecution.Key(): true,
		dc.MatchingNumTaskqueueReadPartitions.Key():    1,
		dc.MatchingNumTaskqueueWritePartitions.Key():   1,
		dc.WorkflowIdReuseMinimalInterval.Key():        time.Duration(0),
		dc.HistoryCacheHostLevelMaxSize.Key():          cachedWorkflows,
		dc.ShardIOConcurrency.Key():                    concurrentWrites,
		dc.TransferProcessorMaxPollRPS.Key():           queuePollsPerSecond,
		dc.TimerProcessorMaxPollRPS.Key():              queuePollsPerSecond,
		dc.TransferProcessorUpdateAckInterval.Key():    checkpointInterval,
		dc.TimerProcessorUpdateAckInterval.Key():       checkpointInterval,
		dc.VisibilityProcessorUpdateAckInterval.Key():  checkpointInterval,
		// A caller that waits for an outcome asks again this often. The default is 20 seconds.
		dc.HistoryLongPollExpirationInterval.Key(): 55 * time.Second,
		// The default is 1,200.
		dc.FrontendMaxConcurrentLongRunningRequestsPerInstance.Key(): longPolls,
		// This walks every event's payloads, only to keep statistics.
		dc.ExternalPayloadsEnabled.Key(): false,
		// No timer fires sooner than this after it is set. The default is a second.
		dc.TimerProcessorMaxTimeShift.Key(): 50 * time.Millisecond,
		// A task that keeps failing, as on a full disk, is never set aside: there is
		// no operator's tool here to bring it back.
		dc.HistoryTaskDLQUnexpectedErrorAttempts.Key(): math.MaxInt32,
	}
	for _, rate := range []dc.Key{
		dc.FrontendRPS.Key(),
		dc.FrontendMaxNamespaceRPSPerInstance.Key(),
		dc.FrontendMaxNamespaceVisibilityRPSPerInstance.Key(),
		dc.FrontendPersistenceMaxQPS.Key(),
		dc.HistoryRPS.Key(),
		dc.HistoryPersistenceMaxQPS.Key(),
		dc.MatchingRPS.Key(),
		dc.MatchingPersistenceMaxQPS.Key(),
		dc.AdminMatchingNamespaceToPartitionDispatchRate.Key(),
		dc.AdminMatchingNamespaceTaskqueueToPartitionDispatchRate.Key(),
		dc.VisibilityPersistenceMaxReadQPS.Key(),
		dc.VisibilityPersistenceMaxWriteQPS.Key(),
	} {
		settings[rate] = unthrottled
	}
	maps.Copy(settings, baseSettings())
	return settings
}
