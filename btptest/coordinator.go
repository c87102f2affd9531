// Package btptest tests code that uses transactions, with no Temporal server.
//
//	env := new(testsuite.WorkflowTestSuite).NewTestWorkflowEnvironment()
//	btptest.New(env)
//	env.RegisterActivity(hotels) // the steps that BookCheapest gives to workflows.Hold
//	env.ExecuteWorkflow(BookCheapest, []string{"Grand", "Harbour"})
//
// [New] runs the real transaction workflow in the Temporal SDK's test environment, which skips time.
// [NewServer] is a coordinator in memory, for code that uses package client or participant. With either, a [Script]
// stands in for a service that speaks BTP.
package btptest

import (
	"sync"

	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows"
)

// Coordinator stands in for the worker plugin in one test environment.
type Coordinator struct {
	env      *testsuite.TestWorkflowEnvironment
	host     *host.Host
	scripted scriptedInferiors
	// catalogue is nil until UseServices.
	catalogue *catalogue.Catalogue
}

// New lets the workflows in env begin transactions and enlist Inferiors. It sets env's worker options.
//
// ExecuteWorkflow returns once every transaction has finished too, so each Inferior's State is then final.
// A step that has failed 200 times, which takes about three days of skipped time, makes the outcome mixed.
func New(env *testsuite.TestWorkflowEnvironment) *Coordinator {
	c := &Coordinator{env: env, scripted: scriptedInferiors{now: env.Now}}
	settings := payload.Settings{Home: protocol.Home{Addresses: []btpxml.Address{payload.CoordinatorAddress()}}}
	settings.Services = steps.Services{}
	settings.SignsNotices = true
	c.host = &host.Host{Settings: host.Settings{Settings: settings}, Send: c.send, Ask: c.ask, Take: c.exchange}
	c.host.Services = func() (host.Services, error) { return environment{c}, nil }
	c.host.Register(env)
	workflows.Register(withoutUnresolved{env}, payload.Policy{Settings: settings, PostOutcome: postOutcome})
	env.SetWorkerOptions(worker.Options{Interceptors: []interceptor.WorkerInterceptor{c.Interceptor()}})
	return c
}

// Interceptor must be among the interceptors of a test that sets env's worker options itself.
func (c *Coordinator) Interceptor() interceptor.WorkerInterceptor {
	quiet := quietInterceptor{c.host.Interceptor(workflows.Interceptor())}
	return givingUpInterceptor{stoppingInterceptor{quiet, new(sync.Map)}}
}

// Inferior returns an Inferior that will follow a script once it has enrolled.
func (c *Coordinator) Inferior(script Script) *Inferior { return c.scripted.add(script) }

// withoutUnresolved replaces the workflow that holds a mixed outcome until an operator comes. None will,
// and the environment would wait for it.
type withoutUnresolved struct{ workflows.Registry }

func (r withoutUnresolved) RegisterWorkflowWithOptions(run any, options workflow.RegisterOptions) {
	if options.Name == payload.UnresolvedWorkflow {
		run = endAtOnce
	}
	r.Registry.RegisterWorkflowWithOptions(run, options)
}

func endAtOnce(workflow.Context, payload.Packed[payload.Start]) error { return nil }
