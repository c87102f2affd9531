package coordinator

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"
	"google.golang.org/grpc"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// setup is how a rig differs from the usual.
type setup struct {
	converter converter.DataConverter
	worker    worker.Options
	// plain uses Register in place of the plugin interface.
	plain    bool
	register func(sdkworker.Worker)
	// namespace, if set, is one that exists.
	namespace string
	// address and queue, if set, replace the shared Temporal server and a task queue of the rig's own.
	address, queue string
}

// rig is a coordinator with a task queue of its own, and a service that hosts Inferiors.
type rig struct {
	t   *testing.T
	ctx context.Context
	setup
	queue, url string
	temporal   sdkclient.Client
	plugin     *worker.Plugin
	gateway    *gateway.Gateway
	// inside goes through Temporal, and outside over HTTP.
	inside, outside *client.Client
	service         *service
	runs            *runLog
	taskFailer      *taskFailer
	// stop stops the worker.
	stop func()
}

// newRig also marks the test as parallel, unless it runs alone.
func newRig(t *testing.T) *rig { return newRigWith(t, setup{}) }

func newRigWith(t *testing.T, s setup) *rig {
	runInParallel(t)
	return another(t, s)
}

// another returns a further coordinator for a test that has one.
func another(t *testing.T, s setup) *rig {
	ctx, cancel := context.WithTimeout(context.Background(), kit.Timeout)
	t.Cleanup(cancel)
	r := &rig{t: t, ctx: ctx, setup: s, queue: cmp.Or(s.queue, "btp-"+rand.Text()), runs: &runLog{}, taskFailer: &taskFailer{}}
	r.temporal = dial(t, sdkclient.Options{
		HostPort:          s.address,
		Namespace:         s.namespace,
		DataConverter:     s.converter,
		ConnectionOptions: sdkclient.ConnectionOptions{DialOptions: []grpc.DialOption{grpc.WithChainUnaryInterceptor(r.taskFailer.intercept)}},
	})
	server := httptest.NewUnstartedServer(nil)
	r.url = "http://" + server.Listener.Addr().String() + "/btp"
	s.worker.URL = r.url
	s.worker.TaskQueue = r.queue
	s.worker.Logger = quiet
	s.worker.DataConverter = s.converter
	r.plugin = worker.New(r.temporal, s.worker)
	server.Config.Handler = r.plugin
	server.Start()
	t.Cleanup(server.Close)

	r.gateway = gateway.New(r.temporal, gateway.Options{TaskQueue: r.queue, DataConverter: s.converter})
	r.inside = client.New(r.temporal, client.Options{TaskQueue: r.queue, DataConverter: s.converter})
	var err error
	r.outside, err = client.NewHTTP(r.url, client.HTTPOptions{})
	kit.Must(t, err)
	r.service = newService(t)
	r.start()
	t.Cleanup(func() {
		r.stop()
		r.replayAll()
		r.save()
	})
	return r
}

func dial(t *testing.T, o sdkclient.Options) sdkclient.Client {
	if o.HostPort == "" {
		o.HostPort = temporalAddress
	}
	o.Identity = "test"
	o.ConnectionOptions.GetSystemInfoTimeout = kit.Timeout
	o.Logger = log.NewStructuredLogger(quiet)
	c, err := sdkclient.Dial(o)
	kit.Must(t, err)
	t.Cleanup(c.Close)
	return c
}

func (r *rig) start() {
	options := sdkworker.Options{StickyScheduleToStartTimeout: time.Second, Interceptors: []interceptor.WorkerInterceptor{r.runs}}
	if r.plain {
		options.Interceptors = append(options.Interceptors, r.plugin.Interceptor())
	} else {
		options.Plugins = []sdkworker.Plugin{r.plugin}
	}
	w := sdkworker.New(r.temporal, r.queue, options)
	release := func() {}
	if r.plain {
		release = r.plugin.Register(w)
	}
	if r.register != nil {
		r.register(w)
	}
	kit.Must(r.t, w.Start())
	r.stop = sync.OnceFunc(func() {
		w.Stop()
		release()
	})
}

// bothWays runs a test with a client through Temporal, and with one over HTTP.
func bothWays(t *testing.T, test func(*testing.T, *rig, *client.Client)) {
	runInParallel(t)
	t.Run("Temporal", func(t *testing.T) {
		r := newRig(t)
		test(t, r, r.inside)
	})
	t.Run("HTTP", func(t *testing.T) {
		r := newRig(t)
		test(t, r, r.outside)
	})
}

func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return server.URL
}
