package gateway_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"go.temporal.io/api/serviceerror"
	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// holdWrite has an ENROL of "first" wait on its way to Temporal. release returns once that has been answered.
func (r *rig) holdWrite(n node) (release func()) {
	held, released := make(chan struct{}), make(chan struct{})
	hold := sync.OnceFunc(func() {
		close(held)
		<-released
	})
	r.stepIn(func(method string) error {
		if method == update {
			hold()
		}
		return nil
	})
	var first errgroup.Group
	first.Go(func() error { return r.submit(r.ctx, n, r.enrol(n, "first")) })
	<-held
	return func() {
		close(released)
		kit.Must(r.t, first.Wait())
	}
}

// submit checks that an ENROL gets its own reply.
func (r *rig) submit(ctx context.Context, n node, enrol btpxml.Message) error {
	response, err := r.Submit(ctx, n.id, payload.Request{Messages: []btpxml.Message{enrol}})
	if err == nil && (len(response.Replies) != 1 || response.Replies[0].InferiorID != enrol.InferiorID) {
		return fmt.Errorf("%s got %v", enrol.InferiorID, response.Replies)
	}
	return err
}

// Temporal allows a workflow ten updates in flight, and each costs a task.
func TestManyCallersShareFewWritesAndEachGetsItsOwnReply(t *testing.T) {
	const count = 200
	r := newRig(t)
	n := r.begin()
	release := r.holdWrite(n)
	var callers errgroup.Group
	var ready sync.WaitGroup
	for at := range count {
		ready.Add(1)
		callers.Go(func() error {
			ready.Done()
			return r.submit(r.ctx, n, r.enrol(n, fmt.Sprint("caller ", at)))
		})
	}
	ready.Wait()
	kit.Equal(t, "the writes in flight", r.count(update), 1)
	release()
	kit.Must(t, callers.Wait())
	kit.Equal(t, "the Inferiors", len(r.inferiors(n)), count+1)
	if writes := r.count(update); writes > count/4 {
		t.Errorf("%d callers took %d writes", count, writes)
	}
}

func TestARequestWhoseCallerHasLeftIsNotWritten(t *testing.T) {
	r := newRig(t)
	n := r.begin()
	release := r.holdWrite(n)
	gone, leave := context.WithCancel(r.ctx)
	leave()
	kit.ErrorIs(t, r.submit(gone, n, r.enrol(n, "gone")), context.Canceled)
	release()
	kit.Must(t, r.submit(r.ctx, n, r.enrol(n, "last")))
	kit.Equal(t, "the Inferiors", r.inferiors(n), []string{"first", "last"})
}

func TestAWriteWaitsForAWorkflowThatIsNotReady(t *testing.T) {
	r := newRig(t)
	n := r.begin()
	var attempts atomic.Int64
	r.stepIn(func(method string) error {
		if method == update && attempts.Add(1) <= 3 {
			return serviceerror.ToStatus(serviceerror.NewWorkflowNotReady("its task keeps failing")).Err()
		}
		return nil
	})
	kit.Must(t, r.submit(r.ctx, n, r.enrol(n, "a")))
	kit.Equal(t, "the Inferiors", r.inferiors(n), []string{"a"})
}

// incompressible returns ENROLs whose identifiers hold at least so many random bytes.
func (r *rig) incompressible(n node, bytes int) (enrols []btpxml.Message) {
	const textsInAnID, bytesInAText = 8, 16
	for range bytes / (textsInAnID * bytesInAText) {
		id := ""
		for range textsInAnID {
			id += rand.Text()
		}
		enrols = append(enrols, r.enrol(n, id))
	}
	return enrols
}

func TestARequestIsTakenWholeOrNotAtAll(t *testing.T) {
	r := newRig(t)
	n := r.begin()
	_, err := r.Submit(r.ctx, n.id, payload.Request{Messages: r.incompressible(n, 2*gateway.MaxWriteBytes)})
	kit.ErrorIs(t, err, gateway.ErrTooLarge)
	kit.Equal(t, "the Inferiors", r.inferiors(n), nil)

	// This is more than fits in an update.
	large := r.incompressible(n, 100<<10)
	_, err = r.Submit(r.ctx, n.id, payload.Request{Messages: large})
	kit.Must(t, err)
	kit.Equal(t, "the Inferiors", len(r.inferiors(n)), len(large))
}
