package service

import (
	"os"
	"runtime/debug"

	sdkworker "go.temporal.io/sdk/worker"
)

const (
	// gcPercent trades memory for speed: Temporal makes much short-lived garbage on a small heap.
	gcPercent = 400
	// memoryLimit takes that trade back as the heap grows. Code and SQLite take about 170 MiB beside it.
	memoryLimit = 640 << 20
	// cachedWorkflows keeps the live heap well under memoryLimit. A node that has dropped out is replayed.
	cachedWorkflows = 2000
)

// TuneMemory sets up the whole process for running a coordinator. Call it before Start. GOGC and
// GOMEMLIMIT in the environment stand.
func TuneMemory() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryLimit)
	}
	sdkworker.SetStickyWorkflowCacheSize(cachedWorkflows)
}
