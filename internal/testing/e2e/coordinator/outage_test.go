package coordinator

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"testing"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/workflow"
	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// relay returns another address for Temporal, at which it can be made to vanish.
func relay(t *testing.T) (address string, cut func()) {
	ctx, cut := context.WithCancel(t.Context())
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	kit.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	pipe := func(to, from net.Conn) {
		context.AfterFunc(ctx, func() { _ = from.Close() })
		_, _ = io.Copy(to, from)
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := new(net.Dialer).DialContext(ctx, "tcp", temporalAddress); err == nil {
				go pipe(near, far)
				go pipe(far, near)
			} else {
				_ = near.Close()
			}
		}
	}()
	return listener.Addr().String(), cut
}

// unavailable checks that a handler on a client that cannot work answers 503, whatever it is asked.
func (r *rig) unavailable(c sdkclient.Client) {
	url := serve(r.t, worker.New(c, worker.Options{URL: r.url, TaskQueue: r.queue, Logger: quiet}))
	messages := []btpxml.Message{{Kind: btpxml.Begin, Type: btpxml.Atom}, report(btpxml.Prepared, "urn:imported", "a")}
	for _, tx := range []*client.Transaction{r.begin(btpxml.Atom, "a"), r.beginWith(r.outside, btpxml.Atom, deferred)} {
		messages = append(messages, report(btpxml.Prepared, tx.ID(), "a"), btpxml.Message{Kind: btpxml.RequestStatus, TargetID: tx.ID()},
			btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.TransactionID()})
	}
	var peers errgroup.Group
	for _, m := range messages {
		peers.Go(func() error {
			code, replies, err := r.tryPost(url, m)
			if err == nil && code != http.StatusServiceUnavailable {
				err = fmt.Errorf("%s got %d %v", m, code, replies)
			}
			return err
		})
	}
	kit.Must(r.t, peers.Wait())
}

func TestAMissingNamespaceIsNotUnknown(t *testing.T) {
	newRig(t).unavailable(dial(t, sdkclient.Options{Namespace: "misspelt"}))
}

func TestAnOutageIsNotUnknown(t *testing.T) {
	r := newRig(t)
	address, cut := relay(t)
	c := dial(t, sdkclient.Options{HostPort: address})
	cut()
	r.unavailable(c)
}

func TestNewerStateIsLeftForANewerWorker(t *testing.T) {
	r := newRig(t)
	for _, input := range []string{`{"version":4}`, `{"version":4,"node":[]}`, `{"version":1,"node":{"version":4,"inferiors":{}}}`} {
		for _, name := range []string{payload.NodeWorkflow, payload.UnresolvedWorkflow} {
			run, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{TaskQueue: r.queue}, name, json.RawMessage(input))
			kit.Must(t, err)
			kit.Eventually(t, "the task fails", func() bool {
				return slices.ContainsFunc(r.history(workflow.Execution{ID: run.GetID()}).GetEvents(), func(e *historypb.HistoryEvent) bool {
					failure := e.GetWorkflowTaskFailedEventAttributes().GetFailure()
					if failure != nil {
						kit.Contains(t, failure.GetMessage(), "later release")
					}
					return failure != nil
				})
			})
			kit.Equal(t, input, r.execution(run.GetID()), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)
			kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, run.GetID(), "", "done"))
			if name == payload.NodeWorkflow {
				code, _, err := r.tryPost(r.url, report(btpxml.Prepared, run.GetID(), "a"))
				kit.Must(t, err)
				kit.Equal(t, "a peer's message", code, http.StatusServiceUnavailable)
				kit.Equal(t, "runs", len(r.runs.of(run.GetID())), 1)
			}
		}
	}
}
