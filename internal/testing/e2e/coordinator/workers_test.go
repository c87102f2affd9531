package coordinator

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"google.golang.org/grpc"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
	"github.com/temporal-btp/btp/workflows"
)

func holdSeat(context.Context, workflows.Work[string]) (workflows.Offer, error) {
	return workflows.Offer{}, nil
}

func settleSeat(context.Context, workflows.Work[string]) error { return nil }

// buySeat confirms an atom with one enlisted Inferior, and returns the IDs of both.
func buySeat(ctx workflow.Context) ([]string, error) {
	tx, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{})
	if err != nil {
		return nil, err
	}
	seat, err := workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Prepare: holdSeat, Confirm: settleSeat, Cancel: settleSeat}, "12A")
	if err != nil {
		return nil, err
	}
	return []string{tx.ID(), seat}, tx.Confirm(ctx, btp.All())
}

func registerSeats(w sdkworker.Worker) {
	w.RegisterWorkflow(buySeat)
	w.RegisterActivity(holdSeat)
	w.RegisterActivity(settleSeat)
}

func startWorker(t *testing.T, w sdkworker.Worker) {
	t.Helper()
	kit.Must(t, w.Start())
	t.Cleanup(w.Stop)
}

func execute[T any](t *testing.T, c sdkclient.Client, queue string, f any, args ...any) (result T, err error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), kit.Timeout)
	defer cancel()
	run, err := c.ExecuteWorkflow(ctx, sdkclient.StartWorkflowOptions{TaskQueue: queue}, f, args...)
	kit.Must(t, err)
	err = run.Get(ctx, &result)
	return result, err
}

// callShop is an activity that makes one call in its transaction.
func callShop(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, nil)
	if err != nil {
		return err
	}
	response, err := (&http.Client{Transport: client.StrictTransport(nil)}).Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

// enrolSelf is an activity that enrols an Inferior at a URL in its transaction, as a one-shot reply would.
func enrolSelf(ctx context.Context, url string) error {
	btpContext, sink, _ := propagation.From(ctx)
	return sink(ctx, oneShot(url, btpContext.SuperiorID, "a"))
}

// inAtom runs one activity on a queue, inside an atom.
func inAtom(ctx workflow.Context, queue, activity, url string) error {
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		TaskQueue: queue, StartToCloseTimeout: time.Minute, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	return workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) error {
		return workflow.ExecuteActivity(ctx, activity, url).Get(ctx, nil)
	})
}

func TestAWorkerForActivitiesOnlyTakesPart(t *testing.T) {
	r := newRigWith(t, setup{register: func(w sdkworker.Worker) { w.RegisterWorkflow(inAtom) }})
	for _, asPlugin := range []bool{true, false} {
		queue := rand.Text()
		plugin := worker.New(r.temporal, worker.Options{TaskQueue: r.queue})
		options := sdkworker.Options{DisableWorkflowWorker: true, Plugins: []sdkworker.Plugin{plugin}}
		if !asPlugin {
			options = sdkworker.Options{DisableWorkflowWorker: true, Interceptors: []interceptor.WorkerInterceptor{plugin.Interceptor()}}
		}
		w := sdkworker.New(r.temporal, queue, options)
		if !asPlugin {
			t.Cleanup(plugin.Register(w))
		}
		w.RegisterActivity(enrolSelf)
		startWorker(t, w)
		shop := newService(t)
		_, err := execute[any](t, r.temporal, r.queue, inAtom, queue, "enrolSelf", shop.url)
		kit.Must(t, err)
		shop.told(btpxml.Confirm, "a")
	}
}

func runNode(workflow.Context) (string, error) { return "runNode", nil }

func runSalt(workflow.Context) (string, error) { return "runSalt", nil }

func runInferior(workflow.Context) (string, error) { return "runInferior", nil }

func TestAUsersWorkflowMayHaveTheGoNameOfOneOfOurs(t *testing.T) {
	own := map[string]any{"runNode": runNode, "runSalt": runSalt, "runInferior": runInferior}
	r := newRigWith(t, setup{register: func(w sdkworker.Worker) {
		for _, f := range own {
			w.RegisterWorkflow(f)
		}
	}})
	for name, f := range own {
		result, err := execute[string](t, r.temporal, r.queue, f)
		kit.Must(t, err)
		kit.Equal(t, "what ran", result, name)
	}
}

func TestAsAClientPluginItNeedsNoClientAndNoConverter(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), kit.Timeout)
	defer cancel()
	plugin := worker.New(nil, worker.Options{})
	c := dial(t, sdkclient.Options{DataConverter: new(scrambler).converter(), Plugins: []sdkclient.Plugin{plugin}})
	queue := rand.Text()
	// Transactions do not go to the first worker, which could not run them.
	startWorker(t, sdkworker.New(c, rand.Text(), sdkworker.Options{DisableWorkflowWorker: true}))
	w := sdkworker.New(c, queue, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}})
	registerSeats(w)
	kit.Must(t, w.Start())
	_, err := execute[[]string](t, c, queue, buySeat)
	kit.Must(t, err)

	// A run that is terminated before its first task can be read only from its encoded input.
	viaTemporal := client.New(c, client.Options{TaskQueue: queue})
	_, err = viaTemporal.Begin(ctx, btpxml.Atom, client.BeginOptions{})
	kit.Must(t, err)
	w.Stop()
	tx, err := viaTemporal.Begin(ctx, btpxml.Atom, client.BeginOptions{Name: "unread"})
	kit.Must(t, err)
	kit.Must(t, c.TerminateWorkflow(ctx, tx.ID(), "", "by accident"))
	status, err := tx.Status(ctx)
	kit.Must(t, err)
	kit.Equal(t, "the name", status.Name, "unread")
	shown := httptest.NewRecorder()
	plugin.API().ServeHTTP(shown, httptest.NewRequest(http.MethodGet, "/api/v1/transactions/"+tx.ID(), nil))
	kit.Contains(t, shown.Body.String(), "unread")
}

func TestAServerWithoutUpdatesIsRefusedByName(t *testing.T) {
	t.Parallel()
	for name, refusal := range map[string]error{
		"disabled":     serviceerror.NewPermissionDenied("UpdateWorkflowExecution operation is disabled on this namespace.", ""),
		"too old":      serviceerror.NewUnimplemented("unknown method UpdateWorkflowExecution"),
		"unadvertised": nil,
	} {
		older := func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, o ...grpc.CallOption) error {
			if _, updating := request.(*workflowservice.UpdateWorkflowExecutionRequest); updating && refusal != nil {
				return serviceerror.ToStatus(refusal).Err()
			}
			err := invoke(ctx, method, request, reply, conn, o...)
			if described, ok := reply.(*workflowservice.DescribeNamespaceResponse); ok && err == nil {
				described.NamespaceInfo.Capabilities = nil
			}
			return err
		}
		c := dial(t, sdkclient.Options{ConnectionOptions: sdkclient.ConnectionOptions{DialOptions: []grpc.DialOption{grpc.WithChainUnaryInterceptor(older)}}})
		w := sdkworker.New(c, rand.Text(), sdkworker.Options{Plugins: []sdkworker.Plugin{worker.New(c, worker.Options{})}})
		err := w.Start()
		if refusal == nil {
			kit.Must(t, err)
			w.Stop()
		} else {
			kit.Contains(t, fmt.Sprint(name, err), "takes no workflow updates")
		}
	}
}

func TestAMissingURLIsNamed(t *testing.T) {
	const named = "worker.Options.URL"
	r := newRig(t)
	queue := rand.Text()
	w := sdkworker.New(r.temporal, queue, sdkworker.Options{Plugins: []sdkworker.Plugin{worker.New(r.temporal, worker.Options{})}})
	w.RegisterWorkflow(inAtom)
	w.RegisterActivity(callShop)
	startWorker(t, w)

	for _, code := range []int{http.StatusOK, http.StatusBadRequest} {
		shop := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }))
		_, err := execute[any](t, r.temporal, queue, inAtom, queue, "callShop", shop)
		kit.Contains(t, fmt.Sprint("a call to a service: ", err), named)
	}

	withoutURL := client.New(r.temporal, client.Options{TaskQueue: queue})
	elsewhere := r.begin(btpxml.Atom)
	_, err := withoutURL.Begin(r.ctx, btpxml.Atom, client.BeginOptions{Under: new(elsewhere.Context())})
	kit.Contains(t, refused(t, err, btpxml.FaultGeneral), named)

	unreachable, err := withoutURL.Begin(r.ctx, btpxml.Atom, client.BeginOptions{})
	kit.Must(t, err)
	_, err = r.outside.Begin(r.ctx, btpxml.Atom, client.BeginOptions{Under: new(unreachable.Context())})
	kit.Contains(t, refused(t, err, btpxml.FaultGeneral), named)

	exported, err := r.gateway.Export(r.ctx, elsewhere.ID(), "")
	kit.Must(t, err)
	_, err = gateway.New(r.temporal, gateway.Options{TaskQueue: queue}).Import(r.ctx, exported, true)
	kit.Contains(t, fmt.Sprint("an import: ", err), named)
}
