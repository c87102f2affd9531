package embedded

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/temporal"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	clusterName      = "active"
	defaultNamespace = "default"
	defaultRetention = 30 * 24 * time.Hour
)

// serverSetup collects what a server will run on, and owns it until release.
type serverSetup struct {
	namespace string
	retention time.Duration
	log       *logger
	ports     *ports

	main       *config.SQL
	visibility config.DataStore
	shards     int32
	settings   dynamicconfig.StaticClient
	tls        config.RootTLS
	extensions []temporal.ServerOption

	// frontendCredentials let the readiness probe in.
	frontendCredentials credentials.TransportCredentials

	held []io.Closer
}

func newServerSetup(listen, namespace string, retention time.Duration, log *slog.Logger) (*serverSetup, error) {
	if retention < 0 {
		return nil, fmt.Errorf("retention %v is negative", retention)
	}
	if retention > 0 && retention < protocol.MinRetention {
		return nil, fmt.Errorf("retention %v is too short: less than %v could let a transaction start twice", retention, protocol.MinRetention)
	}
	ports, err := reservePorts(listen)
	if err != nil {
		return nil, err
	}
	return &serverSetup{
		namespace: cmp.Or(namespace, defaultNamespace),
		retention: cmp.Or(retention, defaultRetention),
		log:       newLogger(cmp.Or(log, slog.Default())),
		ports:     ports,
		shards:    1,
		settings:  baseSettings(),
		held:      []io.Closer{ports},

		frontendCredentials: insecure.NewCredentials(),
	}, nil
}

func (p *serverSetup) useDeployments() error {
	p.settings[dynamicconfig.VersionDrainageStatusVisibilityGracePeriod.Key()] = time.Second
	p.settings[dynamicconfig.VersionDrainageStatusRefreshInterval.Key()] = time.Second
	return p.ports.reserve(primitives.WorkerService, netip.AddrPortFrom(loopback, 0))
}

func (p *serverSetup) closeOnRelease(resource io.Closer) { p.held = append(p.held, resource) }

// release closes what the setup holds, newest first.
func (p *serverSetup) release() (err error) {
	for _, resource := range slices.Backward(p.held) {
		err = errors.Join(err, resource.Close())
	}
	return err
}

func (p *serverSetup) address() string { return p.ports.addresses[primitives.FrontendService].String() }

// serverOptions names every host outright. Gossip membership would keep hosts in
// the database, and wait for the dead ones after a kill.
func (p *serverSetup) serverOptions() []temporal.ServerOption {
	// Temporal wants an address for its system worker, even where it does not run.
	hosts := map[primitives.ServiceName]static.Hosts{primitives.WorkerService: static.SingleLocalHost("127.0.0.1:0")}
	services := map[string]config.Service{}
	var names []string
	for name, address := range p.ports.addresses {
		names = append(names, string(name))
		hosts[name] = static.SingleLocalHost(address.String())
		services[string(name)] = config.Service{
			RPC: config.RPC{BindOnIP: address.Addr().String(), GRPCPort: int(address.Port())},
		}
	}
	return append([]temporal.ServerOption{
		temporal.WithConfig(p.config(services)),
		temporal.ForServices(names),
		temporal.WithStaticHosts(hosts),
		temporal.WithLogger(p.log),
		temporal.WithDynamicConfigClient(p.settings),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
	}, p.extensions...)
}

func (p *serverSetup) config(services map[string]config.Service) *config.Config {
	return &config.Config{
		Global:       config.Global{TLS: p.tls},
		Services:     services,
		PublicClient: config.PublicClient{HostPort: p.address()},
		Persistence: config.Persistence{
			DefaultStore:     "main",
			VisibilityStore:  "visibility",
			NumHistoryShards: p.shards,
			DataStores:       map[string]config.DataStore{"main": {SQL: p.main}, "visibility": p.visibility},
		},
		ClusterMetadata: &cluster.Config{
			FailoverVersionIncrement: 10,
			MasterClusterName:        clusterName,
			CurrentClusterName:       clusterName,
			ClusterInformation: map[string]cluster.ClusterInformation{
				clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: p.address()},
			},
		},
		DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
	}
}
