package coordinator

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	sdkclient "go.temporal.io/sdk/client"
	"google.golang.org/grpc"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// countedClient returns a client through Temporal, and the number of calls that it has made there.
func (r *rig) countedClient() (*client.Client, *atomic.Int64) {
	calls := &atomic.Int64{}
	count := func(ctx context.Context, method string, in, out any, c *grpc.ClientConn, next grpc.UnaryInvoker, o ...grpc.CallOption) error {
		calls.Add(1)
		return next(ctx, method, in, out, c, o...)
	}
	temporal := dial(r.t, sdkclient.Options{
		ConnectionOptions: sdkclient.ConnectionOptions{DialOptions: []grpc.DialOption{grpc.WithChainUnaryInterceptor(count)}},
	})
	calls.Store(0)
	return client.New(temporal, client.Options{TaskQueue: r.queue}), calls
}

func (s *service) awaitCopies(inferior string, count int) {
	s.t.Helper()
	kit.Eventually(s.t, fmt.Sprint(inferior, " has had ", count, " messages"), func() bool { return len(s.messages(inferior)) >= count })
}

func TestWaitingForAnOutcomeMakesFewCalls(t *testing.T) {
	r := newRig(t)
	counted, calls := r.countedClient()
	r.service.script("b", btpxml.Confirm, silence)
	tx := counted.Transaction(r.begin(btpxml.Atom, "a", "b").TransactionID())
	confirmed := make(chan error, 1)
	go func() { confirmed <- tx.Confirm(r.ctx, btp.All()) }()
	r.service.awaitCopies("b", 4)
	waiting := calls.Load()
	if waiting > 10 {
		t.Fatalf("a waiting Confirm has made %d calls", waiting)
	}
	r.service.awaitCopies("b", 5)
	kit.Equal(t, "the calls while nothing changes", calls.Load(), waiting)
	r.post(report(btpxml.Confirmed, tx.ID(), "b"))
	kit.Must(t, <-confirmed)
}

func TestARepeatedRequestJoinsTheWaitOfTheFirst(t *testing.T) {
	r := newRig(t)
	counted, calls := r.countedClient()
	r.service.script("a", btpxml.Prepare, silence)
	begun := r.begin(btpxml.Cohesion, "a")
	tx := counted.Transaction(begun.TransactionID())
	prepared := make(chan []btp.InferiorStatus, 2)
	prepare := func() {
		offers, _ := tx.Prepare(r.ctx, btp.All())
		prepared <- offers
	}
	go prepare()
	r.service.awaitCopies("a", 3)
	waiting := calls.Load()
	for range 3 {
		impatient, cancel := context.WithTimeout(r.ctx, 50*time.Millisecond)
		_, err := tx.Prepare(impatient, btp.All())
		cancel()
		kit.ErrorIs(t, err, btp.ErrNotKnown)
	}
	kit.Equal(t, "the calls after three repeats", calls.Load(), waiting)

	// With a newcomer, the same request is no repeat.
	r.enrol(begun, "b")
	go prepare()
	r.service.hears("b", btpxml.Prepare)
	r.post(report(btpxml.Prepared, tx.ID(), "a"))
	kit.Equal(t, "the offers of the two calls", len(<-prepared)+len(<-prepared), 4)
}

func TestManyWaitingCallersLeaveRoomForWrites(t *testing.T) {
	r := newRig(t)
	const callers = 12
	tx := r.begin(btpxml.Cohesion)
	done := make(chan error, callers)
	for number := range callers {
		id := fmt.Sprint("bidder-", number)
		r.service.script(id, btpxml.Prepare, silence)
		r.enrol(tx, id)
		go func() {
			_, err := tx.Prepare(r.ctx, btp.Only(id))
			done <- err
		}()
	}
	for number := range callers {
		r.service.awaitCopies(fmt.Sprint("bidder-", number), 2)
	}
	for number := range callers {
		r.post(report(btpxml.Prepared, tx.ID(), fmt.Sprint("bidder-", number)))
	}
	for range callers {
		kit.Must(t, <-done)
	}
}
