package upgrade

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"testing"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// site is an installation that is about to be upgraded. Its coordinators share one URL and its shops
// another, whichever of them are running.
type site struct {
	t     *testing.T
	dir   string
	books orders.Books

	temporalAddress string
	temporal        sdkclient.Client

	old, new                deployment
	coordinatorURL, shopURL string
}

// deployment is the processes of one build.
type deployment struct{ serve, shop *rig.Process }

func newSite(t *testing.T) *site {
	s := &site{t: t, dir: t.TempDir()}
	s.books = orders.Books(s.dir)
	s.old = deployment{serve: s.newProcess("old-serve"), shop: s.newProcess("old-shop")}
	s.new = deployment{serve: s.newProcess("new-serve"), shop: s.newProcess("new-shop")}
	s.coordinatorURL = s.balance(s.old.serve, s.new.serve) + "/btp"
	s.shopURL = s.balance(s.old.shop, s.new.shop)

	var err error
	s.temporalAddress, err = rig.FreeAddress()
	kit.Must(t, err)
	s.temporal, err = sdkclient.NewLazyClient(sdkclient.Options{
		HostPort: s.temporalAddress, Identity: "test", Logger: log.NewStructuredLogger(slog.New(slog.DiscardHandler)),
	})
	kit.Must(t, err)
	t.Cleanup(s.temporal.Close)
	return s
}

func (s *site) newProcess(name string) *rig.Process {
	p, err := rig.NewProcess(name, s.dir)
	kit.Must(s.t, err)
	p.KillAtCleanup(s.t)
	return p
}

// balance returns a URL that leads to each of the processes in turn.
func (s *site) balance(processes ...*rig.Process) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	kit.Must(s.t, err)
	balancer := rig.Balancer(processes)
	go func() {
		if err := balancer.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.t.Error(err)
		}
	}()
	s.t.Cleanup(func() { kit.Must(s.t, balancer.Close()) })
	return "http://" + listener.Addr().String()
}

// embedded returns the flags with which serve runs the site's Temporal server itself.
func (s *site) embedded() []string {
	return []string{"--data", s.dataFolder(), "--temporal-listen", s.temporalAddress}
}

func (s *site) dataFolder() string { return filepath.Join(s.dir, "data") }

// startCluster runs a Temporal server that outlasts the deployments, and returns the flags with which serve
// uses it. It is a serve too, on a task queue that nothing else uses.
func (s *site) startCluster(b *tree) []string {
	p := s.newProcess("temporal")
	p.Command = append([]string{built(s.t, b.product), "serve", "--listen", p.Address, "--task-queue", "unused"}, s.embedded()...)
	kit.Must(s.t, p.Start(s.t.Context()))
	return []string{"--temporal", s.temporalAddress}
}

// command runs temporal-btp against the site's Temporal server, and returns its output.
func (s *site) command(ctx context.Context, b *tree, args ...string) (string, error) {
	product, err := b.product()
	if err != nil {
		return "", err
	}
	cmd := exec.CommandContext(ctx, product, append(args, "--temporal", s.temporalAddress)...)
	cmd.Env = rig.Environment()
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", args[0], err, out)
	}
	return string(out), nil
}

// start runs a build's coordinator, with the flags that say where Temporal is, and then its shop.
func (s *site) start(d deployment, b *tree, temporalFlags []string) {
	d.serve.Command = append([]string{built(s.t, b.product), "serve", "--listen", d.serve.Address, "--advertise", s.coordinatorURL}, temporalFlags...)
	kit.Must(s.t, d.serve.Start(s.t.Context()))
	d.shop.Command = []string{
		built(s.t, b.shop), "-listen", d.shop.Address, "-url", s.shopURL, "-coordinator", s.coordinatorURL, "-temporal", s.temporalAddress, "-dir", s.dir,
	}
	kit.Must(s.t, d.shop.Start(s.t.Context()))
}
