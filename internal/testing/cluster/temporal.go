package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
)

// runTemporal is the Temporal server's own process.
func runTemporal(ctx context.Context, planJSON string) (err error) {
	var plan rig.TemporalPlan
	if err := json.Unmarshal([]byte(planJSON), &plan); err != nil {
		return fmt.Errorf("%s: %w", rig.TemporalVariable, err)
	}
	options := embedded.PostgresOptions{DSN: plan.DSN, Listen: plan.Listen, MutualTLS: plan.MutualTLS, APIKey: plan.APIKey}
	if plan.CertificateDir != "" {
		if options.Certificate, err = embedded.NewCertificate(plan.CertificateDir); err != nil {
			return err
		}
	}
	server, err := embedded.StartOnPostgres(ctx, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	health, err := net.Listen("tcp", plan.Health)
	if err != nil {
		return err
	}
	go func() { _ = http.Serve(health, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})) }()
	<-ctx.Done()
	return health.Close()
}
