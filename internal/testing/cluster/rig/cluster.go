package rig

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/temporal-btp/btp/internal/testing/pgtest"
)

// TemporalVariable makes the program internal/testing/cluster a Temporal server. It holds a TemporalPlan as JSON.
const TemporalVariable = "CLUSTER_TEMPORAL"

// TemporalPlan describes the Temporal server's process.
type TemporalPlan struct {
	DSN, Listen string
	// Health is where the process answers GET /healthz.
	Health string
	Access
}

// Access is what Temporal asks of its clients. The zero value is nothing.
type Access struct {
	// CertificateDir turns TLS on. Each start writes a new cert.pem and key.pem there, for both sides.
	CertificateDir string
	MutualTLS      bool
	APIKey         string
}

// Cluster is Temporal on PostgreSQL and, after Serve, coordinators behind one address.
type Cluster struct {
	Postgres *pgtest.Server
	Temporal *Process
	// TemporalAddress is the host:port for Temporal's clients.
	TemporalAddress string
	Coordinators    []*Process
	// URL leads to each coordinator in turn. It has no path.
	URL string

	logs     string
	balancer *http.Server
}

// StartCluster starts PostgreSQL, and then Temporal as a process of program, which is internal/testing/cluster.
// The processes write their logs in a folder that must exist. The caller must Close the cluster.
func StartCluster(ctx context.Context, program, logs string, access Access) (*Cluster, error) {
	postgres, err := pgtest.Start()
	if err != nil {
		return nil, err
	}
	c := &Cluster{Postgres: postgres, logs: logs}
	if err := c.startTemporal(ctx, program, access); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Cluster) startTemporal(ctx context.Context, program string, access Access) (err error) {
	if c.TemporalAddress, err = FreeAddress(); err != nil {
		return err
	}
	if c.Temporal, err = NewProcess("temporal", c.logs); err != nil {
		return err
	}
	plan, err := json.Marshal(TemporalPlan{DSN: c.Postgres.DSN(), Listen: c.TemporalAddress, Health: c.Temporal.Address, Access: access})
	if err != nil {
		return err
	}
	c.Temporal.Command = []string{program}
	c.Temporal.Env = []string{TemporalVariable + "=" + string(plan)}
	return c.Temporal.Start(ctx)
}

// Serve starts count processes of "temporal-btp serve --temporal", with settings in their environment.
func (c *Cluster) Serve(ctx context.Context, product string, count int, settings ...string) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	c.URL = "http://" + listener.Addr().String()
	for n := range count {
		p, err := NewProcess(fmt.Sprintf("serve-%d", n+1), c.logs)
		if err == nil {
			p.Command = []string{product, "serve", "--temporal", c.TemporalAddress, "--listen", p.Address, "--advertise", c.URL + "/btp"}
			p.Env = settings
			err = p.Launch()
		}
		if err != nil {
			return errors.Join(err, listener.Close())
		}
		c.Coordinators = append(c.Coordinators, p)
	}
	c.balancer = Balancer(c.Coordinators)
	go func() { _ = c.balancer.Serve(listener) }() // It ends with Close.
	for _, p := range c.Coordinators {
		if err := p.AwaitHealthy(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Close stops every process, and deletes the database.
func (c *Cluster) Close() (err error) {
	if c.balancer != nil {
		err = c.balancer.Close()
	}
	for _, p := range c.Coordinators {
		p.Stop()
	}
	if c.Temporal != nil {
		c.Temporal.Stop()
	}
	return errors.Join(err, c.Postgres.Close())
}
