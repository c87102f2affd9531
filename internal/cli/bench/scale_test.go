//go:build linux

package bench

import (
	"context"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func inParallel(ctx context.Context, times int, do func(ctx context.Context, at int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(32)
	for at := range times {
		group.Go(func() error { return do(ctx, at) })
	}
	return group.Wait()
}

func memory() (stats runtime.MemStats) {
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats
}

// BenchmarkInferiors runs one atom whose Inferiors each ENROL over HTTP, 32 at a time, and go through
// both phases. "held" is the live heap once all are prepared.
func BenchmarkInferiors(b *testing.B) {
	service.TuneMemory()
	for _, size := range []int{1000, 10_000} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			r, ctx := startTestRig(b), b.Context()
			_, err := r.load(ctx, caseNamed("interactive"), 32, 0)
			kit.Must(b, err)
			var held, allocated, count float64
			for b.Loop() {
				b.StopTimer()
				before, confirmed := memory(), r.confirmed()
				b.StartTimer()
				tx, err := r.overHTTP.Begin(ctx, btpxml.Atom, client.BeginOptions{})
				kit.Must(b, err)
				kit.Must(b, inParallel(tx.Bind(ctx), size, func(ctx context.Context, at int) error {
					return r.call(ctx, r.peers[at%2].url+enrolPath)
				}))
				_, err = tx.Prepare(ctx, btp.All())
				kit.Must(b, err)
				b.StopTimer()
				held += float64(memory().HeapAlloc) - float64(before.HeapAlloc)
				b.StartTimer()
				kit.Must(b, tx.Confirm(ctx, btp.All()))
				b.StopTimer()
				allocated, count = allocated+float64(memory().TotalAlloc-before.TotalAlloc), count+float64(size)
				if got := r.confirmed() - confirmed; got != size {
					b.Fatalf("%d Inferiors confirmed", got)
				}
				b.StartTimer()
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/count, "µs/inferior")
			b.ReportMetric(held/count, "held-B/inferior")
			b.ReportMetric(allocated/count, "allocated-B/inferior")
		})
	}
}

// BenchmarkIdle measures a process that runs what serve runs, with 10,000 open transactions of one
// Inferior each. The peers and clients are in the same process, and count against it.
func BenchmarkIdle(b *testing.B) {
	const open, quiet = 10_000, 30 * time.Second
	service.TuneMemory()
	r, ctx := startTestRig(b), b.Context()
	o := Options{Clients: 32, Duration: 15 * time.Second}
	for b.Loop() {
		before, err := r.measure(ctx, caseNamed("interactive"), o)
		kit.Must(b, err)
		kit.Must(b, inParallel(ctx, open, func(ctx context.Context, _ int) error {
			tx, err := r.overHTTP.Begin(ctx, btpxml.Cohesion, client.BeginOptions{})
			if err != nil {
				return err
			}
			return r.call(tx.Bind(ctx), r.peers[0].url+enrolPath)
		}))
		time.Sleep(quiet / 2) // the timeouts of the last tasks fall due
		used := cpu(b)
		time.Sleep(quiet)
		b.ReportMetric(100*(cpu(b)-used).Seconds()/quiet.Seconds(), "idle-%core")
		b.ReportMetric(resident(b, "VmRSS"), "idle-MiB")
		after, err := r.measure(ctx, caseNamed("interactive"), o)
		kit.Must(b, err)
		b.ReportMetric(100*after.PerSecond/before.PerSecond, "%rate-kept")
		b.ReportMetric(resident(b, "VmHWM"), "peak-MiB")
		debug.FreeOSMemory()
	}
}

func cpu(b *testing.B) time.Duration {
	var usage syscall.Rusage
	kit.Must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func resident(b *testing.B, field string) float64 {
	status, err := os.ReadFile("/proc/self/status")
	kit.Must(b, err)
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(field + `:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	kit.Must(b, err)
	return kib / 1024
}
