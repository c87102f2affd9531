package gateway_test

// These tests run a Gateway against a real Temporal server and a worker, and step in between at the Gateway's calls.

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"sync"
	"testing"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"
	"google.golang.org/grpc"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// The names of Temporal's methods.
const (
	update = "UpdateWorkflowExecution"
	start  = "StartWorkflowExecution"
)

var (
	quiet           = slog.New(slog.DiscardHandler)
	temporalAddress string
)

func TestMain(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) error {
	dir, err := os.MkdirTemp("", "btp-gateway-")
	if err != nil {
		return err
	}
	server, err := embedded.Start(context.Background(), embedded.Options{Dir: dir, Logger: quiet})
	if err == nil {
		temporalAddress = server.Address()
		m.Run()
		err = server.Stop()
	}
	return errors.Join(err, os.RemoveAll(dir))
}

// rig is a Gateway with a task queue of its own, and a service whose Inferiors do as they are told.
type rig struct {
	*gateway.Gateway
	t       *testing.T
	ctx     context.Context
	service string

	mu    sync.Mutex
	calls map[string]int
	// before runs ahead of each of the Gateway's calls to Temporal, and its error stands for the answer.
	before func(method string) error
}

func newRig(t *testing.T) *rig { return newRigWith(t, gateway.Options{}) }

func newRigWith(t *testing.T, o gateway.Options) *rig {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), kit.Timeout)
	t.Cleanup(cancel)
	service := httptest.NewServer(http.HandlerFunc(obey))
	t.Cleanup(service.Close)
	r := &rig{t: t, ctx: ctx, service: service.URL, calls: map[string]int{}}

	o.TaskQueue = rand.Text()
	own := dial(t)
	plugin := worker.New(own, worker.Options{URL: service.URL + "/btp", AllowPeers: []string{"127.0.0.1"}, Logger: quiet})
	w := sdkworker.New(own, o.TaskQueue, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}})
	kit.Must(t, w.Start())
	t.Cleanup(w.Stop)
	r.Gateway = gateway.New(dial(t, grpc.WithChainUnaryInterceptor(r.intercept)), o)
	return r
}

func dial(t *testing.T, options ...grpc.DialOption) sdkclient.Client {
	c, err := sdkclient.Dial(sdkclient.Options{
		HostPort: temporalAddress, Logger: log.NewStructuredLogger(quiet),
		ConnectionOptions: sdkclient.ConnectionOptions{DialOptions: options, GetSystemInfoTimeout: kit.Timeout},
	})
	kit.Must(t, err)
	t.Cleanup(c.Close)
	return c
}

func (r *rig) intercept(
	ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	r.mu.Lock()
	r.calls[path.Base(method)]++
	before := r.before
	r.mu.Unlock()
	if before != nil {
		if err := before(path.Base(method)); err != nil {
			return err
		}
	}
	return invoke(ctx, method, request, reply, conn, options...)
}

func (r *rig) stepIn(before func(method string) error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.before = before
}

func (r *rig) count(method string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.calls[method]
}

func obey(w http.ResponseWriter, request *http.Request) {
	answerTo := map[btpxml.Kind]btpxml.Kind{
		btpxml.Prepare: btpxml.Prepared, btpxml.Cancel: btpxml.Cancelled,
		btpxml.Confirm: btpxml.Confirmed, btpxml.ConfirmOnePhase: btpxml.Confirmed,
	}
	if request.URL.Path == "/steps" {
		fmt.Fprint(w, "{}")
		return
	}
	messages, ok := carrier.ReadRequest(w, request, btpxml.MaxDocumentBytes)
	if !ok {
		return
	}
	var answers []btpxml.Message
	for _, m := range messages {
		if kind := answerTo[m.Kind]; kind != "" {
			answers = append(answers, btpxml.Message{Kind: kind, SuperiorID: m.TargetInfo, InferiorID: m.InferiorID})
		}
	}
	carrier.WriteMessages(w, answers)
}

// node holds the identifier that partners see, and the Terminator's.
type node struct{ id, transactionID string }

func (r *rig) begin(inferiors ...string) node {
	r.t.Helper()
	reply := r.answer(btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom})
	begun, _ := reply.Find(btpxml.Begun)
	btpContext, _ := reply.Find(btpxml.Context)
	n := node{btpContext.SuperiorID, begun.TransactionID}
	for _, id := range inferiors {
		kit.Equal(r.t, "the reply to ENROL", r.answer(r.enrol(n, id)).Kind, btpxml.Enrolled)
	}
	return n
}

func (r *rig) enrol(n node, id string) btpxml.Message {
	return btpxml.Message{
		Kind: btpxml.Enrol, SuperiorID: n.id, InferiorID: id, ResponseRequested: true,
		InferiorAddresses: []btpxml.Address{{Binding: btpxml.BindingHTTP, Location: r.service, Info: n.id}},
	}
}

func (n node) request(kind btpxml.Kind) btpxml.Message {
	return btpxml.Message{Kind: kind, TransactionID: n.transactionID, ReportHazard: true}
}

// answer returns the one reply to an outside caller's message.
func (r *rig) answer(m btpxml.Message) btpxml.Message {
	r.t.Helper()
	replies, err := r.Exchange(r.ctx, gateway.Outside, m)
	kit.Must(r.t, err)
	kit.Equal(r.t, fmt.Sprint("the number of replies in ", replies), len(replies), 1)
	return replies[0]
}

// confirm returns once the node's workflow has closed.
func (r *rig) confirm(n node) {
	r.t.Helper()
	r.answer(n.request(btpxml.ConfirmTransaction))
	var result btp.Result
	kit.Must(r.t, r.Temporal().GetWorkflow(r.ctx, n.id, "").Get(r.ctx, &result))
	kit.Equal(r.t, "the outcome", result.Outcome, btp.Confirmed)
}

func (r *rig) status(n node) btp.Status {
	r.t.Helper()
	record, err := r.Load(r.ctx, n.id)
	kit.Must(r.t, err)
	return record.Status()
}

func (r *rig) inferiors(n node) (ids []string) {
	r.t.Helper()
	for _, inferior := range r.status(n).Inferiors {
		ids = append(ids, inferior.ID)
	}
	return ids
}
