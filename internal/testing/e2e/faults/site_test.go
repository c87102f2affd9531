package faults

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/pgtest"
)

// oneCodecCallIn fails by itself, between outages.
const oneCodecCallIn = 1000

// site is everything that a fault run starts. Each process is reached through a proxy.
type site struct {
	// application uses home, and the shops.
	application
	faults *faultLog

	// Transactions begin at home, and some move to destination. The store of restored goes back in time,
	// which would erase the listings that the other faults have caused, so it has transactions of its own.
	home, destination, restored *coordinator
	// hotel is a REST API. worker runs the application's workflows, and has books for their activities.
	hotel, worker *shop
	temporal      sdkclient.Client
	codecDown     atomic.Bool
}

// coordinator is a serve with its embedded Temporal server.
type coordinator struct {
	*rig.Process
	proxy                 *proxy
	data, temporalAddress string
}

// startSite starts what a plan needs. Its proxies and its codec fail only if the plan has faults.
func startSite(t *testing.T, p plan) *site {
	t.Helper()
	s := &site{}
	if p.faults {
		s.faults = &faultLog{}
	}
	codec := startCodec(t, s.codecFails)
	start := func(name, role, dsn string, env ...string) *shop {
		service := newShop(t, name, role, dsn, env...)
		service.proxy = startProxy(t, service.URL(""), s.faults)
		service.start(t)
		return service
	}
	file := func() string { return filepath.Join(t.TempDir(), "books.db") }
	s.hotel = start("hotel", roleHotel, file())
	settings := append(slices.Clone(codec.settings), "BTP_CODEC_ENDPOINT="+codec.url, fmt.Sprint("BTP_ATTENTION_AFTER=", p.attentionAfter()))
	if p.hasShapes() {
		services := filepath.Join(t.TempDir(), "services.yaml")
		kit.Must(t, os.WriteFile(services, fmt.Appendf(nil, catalogue, s.hotel.url()), 0o600))
		settings = append(settings, "BTP_SERVICES="+services)
	}
	s.home = s.launchCoordinator(t, "serve", settings)
	if p.slow {
		s.destination = s.launchCoordinator(t, "destination", settings)
		s.restored = s.launchCoordinator(t, "restored", settings)
	}
	shops := []*shop{start("baker", roleShop, file(), shopSQLOnly+"=true"), start("grocer", roleShop, file())}
	if kit.HasTools() {
		shops = append(shops, start("tailor", roleShop, pgtest.ForTest(t).DSN(), shopSQLOnly+"=true"))
	}
	for _, c := range s.coordinators() {
		kit.Must(t, c.AwaitHealthy(t.Context()))
	}
	s.worker = start("worker", roleWorker, file(), append(settings, "TEMPORAL_ADDRESS="+s.home.temporalAddress)...)
	s.application = s.home.application(t, shops)

	var err error
	s.temporal, err = sdkclient.Dial(sdkclient.Options{
		HostPort: s.home.temporalAddress, Logger: log.NewStructuredLogger(slog.New(slog.DiscardHandler)),
		DataConverter: converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), codec),
	})
	kit.Must(t, err)
	t.Cleanup(s.temporal.Close)
	return s
}

// attentionAfter outlasts every planned outage, or HTTP steps would give up. A run that waits for no listing leaves
// the time to a busy machine.
func (p plan) attentionAfter() time.Duration {
	if p.slow {
		return max(*swapFor, *outage) + 25*time.Second
	}
	return recoveryTimeout
}

func (s *site) codecFails() bool {
	fails := s.codecDown.Load() || s.faults.allows() && rand.IntN(oneCodecCallIn) == 0
	if fails {
		s.faults.note(codecError)
	}
	return fails
}

func (s *site) launchCoordinator(t *testing.T, name string, settings []string) *coordinator {
	t.Helper()
	c := &coordinator{data: filepath.Join(t.TempDir(), "data"), Process: newProcess(t, name)}
	c.proxy = startProxy(t, c.URL(""), s.faults)
	c.Env = settings
	var err error
	c.temporalAddress, err = rig.FreeAddress()
	kit.Must(t, err)
	c.useStore(t, c.data, c.temporalAddress)
	kit.Must(t, c.Launch())
	return c
}

// useStore takes effect at the next start.
func (c *coordinator) useStore(t *testing.T, data, temporalAddress string) {
	c.Command = []string{
		built(t, product), "serve", "--listen", c.Address, "--advertise", c.proxy.url + "/btp", "--data", data, "--temporal-listen", temporalAddress,
	}
}

func (c *coordinator) application(t *testing.T, shops []*shop) application {
	return application{c.proxy.url + "/btp", connect(t, c.proxy.url+"/btp"), shops}
}

func (s *site) coordinators() []*coordinator {
	return slices.DeleteFunc([]*coordinator{s.home, s.destination, s.restored}, func(c *coordinator) bool { return c == nil })
}

// services returns everyone who keeps books.
func (s *site) services() []*shop { return append(slices.Clone(s.shops), s.hotel, s.worker) }

// run plays a deal's application, and its operator. An error is an answer that no fault excuses.
func (s *site) run(ctx context.Context, d *deal) error {
	switch d.route {
	case overWorkflow:
		return s.runWorkflow(ctx, d)
	case overAPI:
		return s.runOverAPI(ctx, d)
	}
	tx, which, err := s.gather(ctx, d)
	if err != nil {
		return err
	}
	pause(ctx, d.dawdle)
	if d.fault == crashApplication {
		s.faults.note(d.fault)
		tx = s.crash(ctx, d, tx, which)
	}
	return s.interfereWhile(ctx, d, func() error { return s.terminate(ctx, d, tx, which) })
}
