//go:build linux

package embedded

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// inParallel calls do n times in all, from 32 clients.
func inParallel(t testing.TB, n int, do func() error) {
	var calls atomic.Int64
	var clients sync.WaitGroup
	for range 32 {
		clients.Go(func() {
			for calls.Add(1) <= int64(n) {
				if err := do(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	clients.Wait()
}

func usage(b *testing.B) (cpu time.Duration, peakMiB float64) {
	var u syscall.Rusage
	kit.Must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &u))
	return time.Duration(u.Utime.Nano() + u.Stime.Nano()), float64(u.Maxrss) / 1024
}

func BenchmarkEmptyWorkflow(b *testing.B) { benchmarkWorkflow(b, "empty") }
func BenchmarkOneActivity(b *testing.B)   { benchmarkWorkflow(b, "relay") }

// benchmarkWorkflow counts a workflow once it is listed as completed, so that
// deferred work is paid for.
func benchmarkWorkflow(b *testing.B, workflowType string) {
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	for _, name := range []string{"stock", "tuned"} {
		b.Run(name, func(b *testing.B) {
			c, _ := connect(b, client.Options{HostPort: start(b, Options{Stock: name == "stock"}).Address()})
			kit.Must(b, runEmpty(b.Context(), c, "warm-up"))
			before, _ := usage(b)
			b.ResetTimer()
			inParallel(b, b.N, func() error {
				run, err := c.ExecuteWorkflow(b.Context(), eager(""), workflowType)
				if err != nil {
					return err
				}
				return run.Get(b.Context(), nil)
			})
			awaitCount(b, c, "ExecutionStatus = 'Completed'", b.N+1)
			b.StopTimer()
			after, _ := usage(b)
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "workflows/s")
			b.ReportMetric(float64((after-before).Microseconds())/float64(b.N), "cpu-µs/op")
		})
	}
}

// BenchmarkIdle reports what b.N open workflows cost, their worker included.
func BenchmarkIdle(b *testing.B) {
	c, _ := connect(b, client.Options{HostPort: start(b, Options{}).Address()})
	inParallel(b, b.N, func() error {
		_, err := c.ExecuteWorkflow(b.Context(), eager(""), staged)
		return err
	})
	awaitCount(b, c, "ExecutionStatus = 'Running'", b.N)
	b.StopTimer()
	runtime.GC()
	const window = 10 * time.Second // As long as a workflow task's timer.
	time.Sleep(window)
	before, _ := usage(b)
	time.Sleep(window)
	after, peak := usage(b)
	b.ReportMetric(100*(after-before).Seconds()/window.Seconds(), "%-of-a-core")
	b.ReportMetric(peak, "peak-MiB")
}

// BenchmarkRestart times how soon an old workflow runs after a kill under load.
func BenchmarkRestart(b *testing.B) {
	for range b.N {
		b.StopTimer()
		dir := b.TempDir()
		first := startChild(b, dir)
		c, stop := connect(b, client.Options{HostPort: first.address})
		startOpen(b, c)
		load(b, c, 2000, first.kill)
		stop()
		b.StartTimer()

		c, _ = connect(b, client.Options{HostPort: start(b, Options{Dir: dir}).Address()})
		kit.Must(b, c.SignalWorkflow(b.Context(), "open", "", "stage", "done"))
		kit.Must(b, c.GetWorkflow(b.Context(), "open", "").Get(b.Context(), nil))
		b.StopTimer()
	}
}
