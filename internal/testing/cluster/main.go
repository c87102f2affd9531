// Command cluster runs a throwaway cluster on loopback until Ctrl-C: PostgreSQL, a Temporal server with
// default settings, and three coordinators behind one address. PostgreSQL must be installed.
//
//	go run ./internal/testing/cluster [-temporal-only]
//
// It builds temporal-btp, unless BTP_BIN names one. Everything is deleted when it stops.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
)

const coordinators = 3

func main() {
	temporalOnly := flag.Bool("temporal-only", false, "start only PostgreSQL and Temporal")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*temporalOnly); err != nil && !errors.Is(err, context.Canceled) {
		fmt.Fprintln(os.Stderr, "cluster:", err)
		os.Exit(1)
	}
}

func run(temporalOnly bool) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	if plan := os.Getenv(rig.TemporalVariable); plan != "" {
		return runTemporal(ctx, plan)
	}
	dir, err := os.MkdirTemp("", "btp-cluster-")
	if err != nil {
		return err
	}
	return errors.Join(runCluster(ctx, dir, temporalOnly), os.RemoveAll(dir))
}

func runCluster(ctx context.Context, dir string, temporalOnly bool) (err error) {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	c, err := rig.StartCluster(ctx, self, dir, rig.Access{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, c.Close()) }()
	fmt.Printf("PostgreSQL  %s\nTemporal    %s (pid %d)\nLogs        %s\n", c.Postgres.DSN(), c.TemporalAddress, c.Temporal.PID(), dir)
	if !temporalOnly {
		if err := serve(ctx, c, dir); err != nil {
			return err
		}
	}
	fmt.Println("The cluster is ready. Ctrl-C stops it and deletes its data.")
	<-ctx.Done()
	return nil
}

func serve(ctx context.Context, c *rig.Cluster, dir string) error {
	product, err := rig.Product(ctx, dir)
	if err != nil {
		return err
	}
	if err := c.Serve(ctx, product, coordinators); err != nil {
		return err
	}
	for _, p := range c.Coordinators {
		fmt.Printf("%-11s %s (pid %d)\n", p.Name, p.URL("/"), p.PID())
	}
	fmt.Printf("BTP         %s/btp\nConsole     %[1]s/\nTry         %s list --temporal %s\n", c.URL, product, c.TemporalAddress)
	return nil
}
