package embedded

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/server/api/historyservice/v1"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/temporal"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

const (
	readyTimeout = time.Minute
	readyPoll    = 10 * time.Millisecond
)

// Server is a running Temporal server.
type Server struct {
	address string
	stop    func() error
}

// Address is the frontend's host:port, for a Temporal client's HostPort.
func (s *Server) Address() string { return s.address }

// Stop shuts the server down and frees its ports and stores. Later calls return
// the first one's result. Stop workers first: an open poll delays it by a second.
func (s *Server) Stop() error { return s.stop() }

// start runs the server. If it fails, the setup has been released.
func (p *serverSetup) start(ctx context.Context) (*Server, error) {
	namespaceID, err := p.ensureNamespace(ctx)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("set up namespace %q: %w", p.namespace, err), p.release())
	}
	inner, err := p.build()
	if err != nil {
		return nil, errors.Join(fmt.Errorf("build the Temporal server: %w", err), p.release())
	}
	server := &Server{address: p.address(), stop: sync.OnceValue(func() error {
		p.log.mute()
		return errors.Join(inner.Stop(), p.release())
	})}
	if err = inner.Start(); err == nil {
		// Temporal panics if it is stopped before its services listen, so an ended ctx waits for them.
		err = errors.Join(p.awaitReady(context.WithoutCancel(ctx), namespaceID), ctx.Err())
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("start the Temporal server: %w", err), server.Stop())
	}
	p.log.unmute()
	return server, nil
}

// build constructs the services, which is when they open their listeners.
func (p *serverSetup) build() (server temporal.Server, err error) {
	if err := p.ports.Close(); err != nil {
		return nil, err
	}
	defer recoverFatal(&err)
	return temporal.NewServerFx(withoutTracing, p.serverOptions()...)
}

// awaitReady waits until history has loaded a shard and the frontend is healthy.
func (p *serverSetup) awaitReady(ctx context.Context, namespaceID string) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	history := p.ports.addresses[primitives.HistoryService].String()
	err := repeatProbe(ctx, history, insecure.NewCredentials(), func(conn *grpc.ClientConn) error {
		_, err := historyservice.NewHistoryServiceClient(conn).GetMutableState(ctx, &historyservice.GetMutableStateRequest{
			NamespaceId: namespaceID,
			Execution:   &commonpb.WorkflowExecution{WorkflowId: "readiness-probe"},
		})
		if serviceerror.ToStatus(err).Code() == codes.NotFound {
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	return repeatProbe(ctx, p.address(), p.frontendCredentials, func(conn *grpc.ClientConn) error {
		_, err := workflowservice.NewWorkflowServiceClient(conn).GetSystemInfo(ctx, &workflowservice.GetSystemInfoRequest{})
		return err
	})
}

// repeatProbe repeats probe until it succeeds or ctx ends.
func repeatProbe(ctx context.Context, address string, creds credentials.TransportCredentials, probe func(*grpc.ClientConn) error) (err error) {
	conn, err := grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(creds), grpc.WithNoProxy())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	for {
		if err = probe(conn); err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", ctx.Err(), err)
		case <-time.After(readyPoll):
		}
	}
}
