// Package demo runs a sample on a throwaway coordinator, and shows what happens: the messages, as the
// transaction's nodes recorded them, and then the services' own books.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"

	temporal "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/samples/checkout"
	"github.com/temporal-btp/btp/samples/stage"
)

// Options configures Run.
type Options struct {
	// Name is one of Names. The default is the first.
	Name string
	// XML shows each message in full.
	XML bool
	// Console keeps the coordinator up until ctx ends, and leaves the travel sample's decision to the user.
	Console bool
	// Trouble is what goes wrong in the checkout.
	Trouble checkout.Trouble
	// Colour allows a terminal's escape codes.
	Colour bool
	// TempDir is where the demo's folder is made and removed. The default is the system's.
	TempDir string
}

// ErrInterrupted says that ctx ended before the story did.
var ErrInterrupted = errors.New("the demo was interrupted")

// Run shows one sample. It fails if the services' books disagree with the outcome.
func Run(ctx context.Context, out io.Writer, o Options) (err error) {
	sample, err := find(o)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp(o.TempDir, "temporal-btp-demo-")
	if err != nil {
		return fmt.Errorf("the demo needs a temporary folder: %w", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	d := &demo{Options: o, sample: sample, page: page{out: out, colour: o.Colour}}
	d.page.title(sample)
	if err = d.run(ctx, dir); err != nil && ctx.Err() != nil && !errors.Is(err, errDisagree) {
		return ErrInterrupted
	}
	return err
}

type demo struct {
	Options
	sample      sample
	page        page
	coordinator *service.Service
	nodes       nodeCollector
	stage       *stage.Stage
	timeline    *timeline
}

// quiet drops the logs. Whatever goes wrong comes back as an error, or shows in the timeline.
var quiet = slog.New(slog.DiscardHandler)

// startInProcess runs the coordinator in this process.
func (d *demo) startInProcess(ctx context.Context, dir string) (stop func(), err error) {
	d.coordinator, err = service.Start(ctx, service.Options{
		Listen:   "127.0.0.1:0",
		Embedded: embedded.Options{Dir: dir},
		Temporal: temporal.Options{Interceptors: []interceptor.ClientInterceptor{&d.nodes}},
		Logger:   quiet,
	})
	if err != nil {
		return nil, err
	}
	return d.coordinator.Stop, nil
}

// startForCrash runs the coordinator in a process of its own, and hands that to the story.
func (d *demo) startForCrash(ctx context.Context, dir string) (stop func(), err error) {
	process := &coordinatorProcess{dir: dir}
	if err := process.start(ctx); err != nil {
		return nil, err
	}
	ready := process.ready
	c, err := temporal.DialContext(ctx, temporal.Options{HostPort: ready.Temporal, Logger: log.NewStructuredLogger(quiet)})
	if err != nil {
		process.kill()
		return nil, err
	}
	d.coordinator = &service.Service{URL: ready.BTP, Console: ready.Console, Temporal: ready.Temporal, Client: c}
	d.sample.run = (&crashStory{demo: d, process: process}).run
	return func() {
		c.Close()
		process.kill()
	}, nil
}

func (d *demo) run(ctx context.Context, dir string) error {
	start := d.startInProcess
	if d.sample.name == crashName {
		start = d.startForCrash
	}
	stop, err := start(ctx, filepath.Join(dir, "coordinator"))
	if err != nil {
		return err
	}
	defer stop()
	d.timeline = newTimeline(d.page, d.sample, d.XML, &observer{
		gateway: gateway.New(d.coordinator.Client, gateway.Options{}), nodes: &d.nodes, seen: map[string]int{},
	})
	d.stage = &stage.Stage{
		Temporal: d.coordinator.Client, BTP: client.New(d.coordinator.Client, client.Options{}), Dir: dir, Logger: quiet,
		Narrate: func(text string) { d.timeline.narrate(ctx, text) },
	}
	defer d.stage.Close()
	if d.Console {
		return d.runWithConsole(ctx)
	}
	if err := d.show(ctx, d.sample.run); err != nil {
		return err
	}
	d.page.suggestNext(d.sample, d.XML)
	return nil
}

// show tells a story to its end, and audits it.
func (d *demo) show(ctx context.Context, tell sampleFunc) error {
	outcome, err := tell(ctx, d.stage)
	if err := errors.Join(err, d.timeline.catchUp(ctx)); err != nil {
		return err
	}
	books, err := d.stage.Books(ctx)
	if err != nil {
		return err
	}
	d.page.books(books)
	if err := d.stage.Audit(ctx, outcome); err != nil {
		return fmt.Errorf("%w: %w", errDisagree, err)
	}
	d.page.printOutcome(outcome)
	return nil
}

var errDisagree = errors.New("the books disagree with the outcome")
