package coordinator

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

var errRestarted = errors.New("the worker was restarted")

// retriedWork is an activity's body. first says that this is its first attempt.
type retriedWork func(ctx context.Context, first bool) error

// payWithRetries runs the activity "Pay" in an atom, confirms, and returns the atom's ID.
func payWithRetries(ctx workflow.Context) (string, error) {
	tx, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{})
	if err != nil {
		return "", err
	}
	ctx = workflow.WithActivityOptions(tx.Bind(ctx), workflow.ActivityOptions{
		StartToCloseTimeout: kit.Timeout, RetryPolicy: &temporal.RetryPolicy{InitialInterval: time.Millisecond, MaximumAttempts: 2},
	})
	if err := workflow.ExecuteActivity(ctx, "Pay").Get(ctx, nil); err != nil {
		return "", err
	}
	if err := tx.Confirm(ctx, btp.All()); err != nil && !errors.Is(err, btp.ErrCancelled) {
		return "", err
	}
	return tx.ID(), nil
}

// payer is a rig whose worker has payWithRetries.
type payer struct {
	*rig
	work retriedWork
}

func newPayer(t *testing.T) *payer {
	p := &payer{}
	p.rig = newRigWith(t, setup{register: func(w sdkworker.Worker) {
		w.RegisterWorkflow(payWithRetries)
		w.RegisterActivityWithOptions(func(ctx context.Context) error {
			return p.work(ctx, activity.GetInfo(ctx).Attempt == 1)
		}, activity.RegisterOptions{Name: "Pay"})
	}})
	return p
}

// pay returns the workflow's atom once that has ended.
func (p *payer) pay(work retriedWork) (btp.Status, error) {
	p.work = work
	run, err := p.temporal.ExecuteWorkflow(p.ctx, sdkclient.StartWorkflowOptions{TaskQueue: p.queue}, payWithRetries)
	kit.Must(p.t, err)
	var id string
	if err := run.Get(p.ctx, &id); err != nil {
		return btp.Status{}, err
	}
	return p.inside.Transaction(id).Status(p.ctx)
}

func (p *payer) confirms(work retriedWork) {
	p.t.Helper()
	status, err := p.pay(work)
	kit.Must(p.t, err)
	kit.Equal(p.t, "the outcome, because "+status.Reason, status.Outcome, btp.Confirmed)
	kit.Equal(p.t, "attention", status.Attention, "")
}

func (p *payer) cancels(reason string, work retriedWork) {
	p.t.Helper()
	status, err := p.pay(work)
	kit.Must(p.t, err)
	kit.Equal(p.t, "the decision", status.Decision, btpxml.DecisionCancel)
	kit.Contains(p.t, status.Reason, reason)
}

// lostAfter makes an activity's first attempt fail once its work is done.
func lostAfter(work func(context.Context) error) retriedWork {
	return func(ctx context.Context, first bool) error {
		if err := work(ctx); err != nil || !first {
			return err
		}
		return errRestarted
	}
}

func calling(urls ...string) func(context.Context) error {
	return func(ctx context.Context) error {
		for _, url := range urls {
			if err := callService(ctx, strictCaller, url, ""); err != nil {
				return err
			}
		}
		return nil
	}
}

func always(work func(context.Context) error) retriedWork {
	return func(ctx context.Context, _ bool) error { return work(ctx) }
}

func dropsKeys(w http.ResponseWriter, r *http.Request, service http.Handler, _ int32) {
	r.Header.Del("Idempotency-Key")
	service.ServeHTTP(w, r)
}

// blips are the ways in which a gateway fails the first request.
var blips = map[string]gatewayFunc{
	"503": func(w http.ResponseWriter, _ *http.Request, _ http.Handler, _ int32) {
		w.WriteHeader(http.StatusServiceUnavailable)
	},
	"429": func(w http.ResponseWriter, _ *http.Request, _ http.Handler, _ int32) {
		w.WriteHeader(http.StatusTooManyRequests)
	},
	"response lost": func(_ http.ResponseWriter, r *http.Request, service http.Handler, _ int32) {
		service.ServeHTTP(httptest.NewRecorder(), r)
		panic(http.ErrAbortHandler)
	},
	"body cut short": func(w http.ResponseWriter, r *http.Request, service http.Handler, _ int32) {
		w.Header().Set("Content-Length", "100")
		service.ServeHTTP(w, r)
	},
}

func onceThen(first, later gatewayFunc) gatewayFunc {
	return func(w http.ResponseWriter, r *http.Request, service http.Handler, earlier int32) {
		if earlier == 0 {
			first(w, r, service, earlier)
		} else {
			later(w, r, service, earlier)
		}
	}
}

func passes(w http.ResponseWriter, r *http.Request, service http.Handler, _ int32) {
	service.ServeHTTP(w, r)
}

func TestARetriedActivityDoesEachPieceOfWorkOnce(t *testing.T) {
	p := newPayer(t)
	for _, how := range []string{"/join/x", "/enrol/x"} {
		shop := newLibraryShop(t)
		p.confirms(lostAfter(calling(shop.url+how, shop.url+how)))
		kit.Equal(t, how, shop.took(), "confirm confirm prepare prepare")
	}
	shop := newLibraryShop(t)
	p.confirms(lostAfter(func(ctx context.Context) error {
		_, err := shop.Join(ctx, "x")
		return err
	}))
	kit.Equal(t, "in the activity's own process", shop.took(), "confirm prepare")
}

func TestAnAtomSurvivesARetryThatIsProvedHarmless(t *testing.T) {
	p := newPayer(t)
	for name, blip := range blips {
		shop := newLibraryShop(t)
		p.confirms(always(calling(shop.behind(onceThen(blip, passes)) + "/join/x")))
		kit.Equal(t, name, shop.took(), "confirm prepare")
	}

	shop := newLibraryShop(t)
	call := calling(shop.behind(onceThen(blips["response lost"], passes)) + "/enrol/x")
	p.confirms(func(ctx context.Context, _ bool) error {
		if call(ctx) == nil {
			t.Error("the lost response gave no error")
		}
		return call(ctx)
	})
	kit.Equal(t, "repeated within one attempt", shop.took(), "confirm prepare")
}

func TestARetryThatMayHaveRepeatedWorkCancelsTheAtom(t *testing.T) {
	p := newPayer(t)
	shop := newLibraryShop(t)
	url := shop.behind(onceThen(blips["503"], dropsKeys)) + "/join/x"
	p.cancels("POST "+url+": HTTP 503", always(calling(url+"?secret=1")))
	shop.await("cancel prepare")

	for how, steps := range map[string]string{"/join/x": "cancel cancel prepare prepare", "/enrol/x": ""} {
		shop = newLibraryShop(t)
		p.cancels("did not name the work of an earlier one", lostAfter(calling(shop.behind(dropsKeys)+how)))
		shop.await(steps)
	}

	shop = newLibraryShop(t)
	p.cancels("did not name the work of an earlier one", func(ctx context.Context, first bool) error {
		if !first {
			return nil
		}
		return lostAfter(calling(shop.url+"/join/x"))(ctx, first)
	})
	shop.await("cancel prepare")
}

func TestARetryIsToldWhichCallCancelledTheAtom(t *testing.T) {
	p := newPayer(t)
	shop := newLibraryShop(t)
	_, err := p.pay(func(ctx context.Context, first bool) error {
		if first {
			return errors.Join(callService(ctx, strictCaller, shop.url+"/join/a", "k"), callService(ctx, strictCaller, shop.url+"/join/b", "k"))
		}
		return calling(shop.url + "/join/c")(ctx)
	})
	kit.Contains(t, kit.ErrorAs[*temporal.ActivityError](t, err).Unwrap().Error(), "a call failed: POST "+shop.url+"/join/b")
	shop.await("cancel cancel prepare prepare")
}

func TestBindInAnActivityGivesKeysToo(t *testing.T) {
	p := newPayer(t)
	shop := newLibraryShop(t)
	p.confirms(func(ctx context.Context, first bool) error {
		tx, err := p.outside.Begin(ctx, btpxml.Atom, client.BeginOptions{Key: "order"})
		if err != nil {
			return err
		}
		call := calling(shop.url + "/join/x")
		if err := errors.Join(call(tx.Bind(ctx)), call(tx.Bind(ctx))); err != nil || first {
			return errors.Join(err, errRestarted)
		}
		return tx.Confirm(ctx, btp.All())
	})
	kit.Equal(t, "steps", shop.took(), "confirm confirm prepare prepare")
}

func TestFailedCallsOutsideAnActivity(t *testing.T) {
	r := newRig(t)
	down := httptest.NewServer(nil)
	down.Close()
	for _, deferred := range []bool{false, true} {
		// atom makes a call that fails, and repeats it.
		atom := func(key string) (*libraryShop, string, error) {
			shop := newLibraryShop(t)
			url := shop.behind(onceThen(blips["503"], passes)) + "/join/x"
			return shop, url, r.outside.Atom(r.ctx, client.BeginOptions{Deferred: deferred}, func(ctx context.Context) error {
				if callService(ctx, strictCaller, url, key) == nil {
					t.Error("the first call gave no error")
				}
				return callService(ctx, strictCaller, url, key)
			})
		}
		shop, _, err := atom("k")
		kit.Must(t, err)
		kit.Equal(t, "after a keyed repeat", shop.took(), "confirm prepare")

		shop, url, err := atom("")
		if err == nil {
			t.Fatal("an unkeyed failure did not cancel the atom")
		}
		kit.Contains(t, err.Error(), "POST "+url+": HTTP 503")
		shop.await("cancel prepare")

		kit.Must(t, r.outside.Atom(r.ctx, client.BeginOptions{Deferred: deferred}, func(ctx context.Context) error {
			if callService(ctx, strictCaller, down.URL, "") == nil {
				t.Error("the refused connection gave no error")
			}
			return nil
		}))
	}
}
