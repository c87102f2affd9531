package coordinator

import (
	"context"
	"net/http/httptest"
	"testing"

	"go.temporal.io/api/enums/v1"
	sdkclient "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

func TestAVersionedWorkerNeedsNoDefaultBehaviour(t *testing.T) {
	t.Parallel()
	c := dial(t, sdkclient.Options{})
	startWorker(t, sdkworker.New(c, t.Name(), sdkworker.Options{
		Plugins: []sdkworker.Plugin{worker.New(c, worker.Options{})},
		DeploymentOptions: sdkworker.DeploymentOptions{
			UseVersioning: true, Version: sdkworker.WorkerDeploymentVersion{DeploymentName: "orders", BuildID: "1"},
		},
	}))
}

func TestTransactionsOutliveThePinnedVersionThatBeganThem(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), kit.Timeout)
	defer cancel()
	server, err := embedded.Start(ctx, embedded.Options{Dir: t.TempDir(), Logger: quiet, Stock: true, Deployments: true})
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, server.Stop()) })
	c := dial(t, sdkclient.Options{HostPort: server.Address()})

	endpoint := httptest.NewUnstartedServer(nil)
	r := &rig{t: t, ctx: ctx, temporal: c, queue: "orders", url: "http://" + endpoint.Listener.Addr().String() + "/btp", service: newService(t)}
	plugin := worker.New(c, worker.Options{URL: r.url, TaskQueue: r.queue, Logger: quiet})
	endpoint.Config.Handler = plugin
	endpoint.Start()
	t.Cleanup(endpoint.Close)
	r.gateway = gateway.New(c, gateway.Options{TaskQueue: r.queue})
	r.outside, err = client.NewHTTP(r.url, client.HTTPOptions{})
	kit.Must(t, err)

	deployment := c.WorkerDeploymentClient().GetHandle("orders")
	deploy := func(build string) sdkworker.Worker {
		w := sdkworker.New(c, r.queue, sdkworker.Options{
			Plugins: []sdkworker.Plugin{plugin},
			DeploymentOptions: sdkworker.DeploymentOptions{
				UseVersioning: true, DefaultVersioningBehavior: workflow.VersioningBehaviorPinned,
				Version: sdkworker.WorkerDeploymentVersion{DeploymentName: "orders", BuildID: build},
			},
		})
		registerSeats(w)
		startWorker(t, w)
		kit.EventuallyNil(t, func() error {
			_, err := deployment.SetCurrentVersion(ctx, sdkclient.WorkerDeploymentSetCurrentVersionOptions{BuildID: build})
			return err
		})
		return w
	}

	first := deploy("1")
	ofPinnedParent, err := execute[[]string](t, c, r.queue, buySeat)
	kit.Must(t, err)
	keyed := client.BeginOptions{Key: "order-1"}
	open := r.beginWith(r.outside, btpxml.Atom, keyed, "a", "b")
	r.service.script("d", btpxml.Confirm, btpxml.Cancelled)
	mixed := r.begin(btpxml.Atom, "c", "d")
	_ = kit.ErrorAs[*btp.MixedError](t, mixed.Confirm(ctx, btp.All()))
	r.ends(mixed, btp.Mixed)

	deploy("2")
	for _, lasting := range []string{open.ID(), payload.UnresolvedID(mixed.ID()), payload.SaltWorkflow + "/" + r.queue} {
		kit.Equal(t, lasting, r.execution(lasting), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)
	}
	kit.Eventually(t, "version 1 has drained", func() bool {
		version, err := deployment.DescribeVersion(ctx, sdkclient.WorkerDeploymentDescribeVersionOptions{BuildID: "1"})
		return err == nil && version.Info.DrainageInfo != nil && version.Info.DrainageInfo.DrainageStatus == sdkclient.WorkerDeploymentVersionDrainageStatusDrained
	})
	first.Stop()

	// The status query has no fallback, so only a worker of version 2 can answer it.
	var status btp.Status
	answer, err := c.QueryWorkflow(ctx, ofPinnedParent[0], "", btp.QueryStatus)
	kit.Must(t, err)
	kit.Must(t, answer.Get(&status))
	kit.Equal(t, "the finished transaction", status.Outcome, btp.Confirmed)
	kit.Equal(t, "the same key", r.beginWith(r.outside, btpxml.Atom, keyed).ID(), open.ID())
	kit.Must(t, open.Confirm(ctx, btp.All()))
	kit.Equal(t, "a late PREPARED", r.answer(report(btpxml.Prepared, mixed.ID(), "c")).Kind, btpxml.Confirm)
	kit.Must(t, r.gateway.Resolve(ctx, mixed.ID(), "", "refunded"))
	kit.Must(t, c.GetWorkflow(ctx, payload.UnresolvedID(mixed.ID()), "").Get(ctx, nil))
}
