package faults

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"time"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/worker"
	"github.com/temporal-btp/btp/workflows"
)

const (
	workerQueue   = "orders"
	queryProgress = "progress"
	// activityTimeout is brief, so that an activity is soon tried again if its worker is killed.
	activityTimeout = 5 * time.Second
	callAttempts    = 3
)

// workflowDeal is what the application's workflow knows of a deal.
type workflowDeal struct {
	Name                                string
	Kind                                btpxml.TransactionType
	Limit, Dawdle                       time.Duration
	PrepareFirst, Cancels, ReportHazard bool
	Items                               []workflowItem
}

type workflowItem struct {
	Order  order
	Via    via
	Chosen bool
	// URL is a shop's, and Lenient says how it is called.
	URL     string
	Lenient bool
	// Steps is set for an item that is made of steps.
	Steps *workflows.Participant
}

// progress is the workflow's answer to queryProgress, and its result.
type progress struct {
	ID string
	// Enlisted holds the IDs of the Inferiors' own workflows.
	Enlisted []string
	Gathered bool
	Told     outcome
}

// runWorker is an application that runs deals as workflows, and their transactions with the plugin.
func runWorker(address string) error {
	h, err := openHolds()
	if err != nil {
		return err
	}
	attentionAfter, err := time.ParseDuration(os.Getenv("BTP_ATTENTION_AFTER"))
	if err != nil {
		return err
	}
	codec := converter.NewRemotePayloadCodec(converter.RemotePayloadCodecOptions{
		Endpoint: os.Getenv("TEMPORAL_CODEC_ENDPOINT"),
		Client:   http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: shopConnections}},
		ModifyRequest: func(r *http.Request) error {
			r.Header.Set("Authorization", os.Getenv("TEMPORAL_CODEC_AUTH"))
			return nil
		},
	})
	c, err := sdkclient.Dial(sdkclient.Options{
		HostPort: os.Getenv("TEMPORAL_ADDRESS"), Logger: log.NewStructuredLogger(slog.Default()),
		DataConverter: converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), codec),
	})
	if err != nil {
		return err
	}
	plugin := worker.New(c, worker.Options{
		URL: os.Getenv(shopURL) + "/btp", AttentionAfter: attentionAfter, Services: os.Getenv("BTP_SERVICES"),
	})
	w := sdkworker.New(c, workerQueue, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}})
	w.RegisterWorkflow(runDeal)
	w.RegisterActivity(&dealActivities{h})
	if err := w.Start(); err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("POST /btp", plugin)
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	return http.ListenAndServe(address, mux)
}

// runDeal confirms the chosen items, or nothing.
func runDeal(ctx workflow.Context, d workflowDeal) (p progress, _ error) {
	if err := workflow.SetQueryHandler(ctx, queryProgress, func() (progress, error) { return p, nil }); err != nil {
		return p, err
	}
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: activityTimeout, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: callAttempts},
	})
	tx, err := workflows.Begin(ctx, d.Kind, workflows.BeginOptions{Name: d.Name, TimeLimit: d.Limit})
	if err != nil {
		return p, err
	}
	p.ID = tx.ID()
	var chosen []string
	for _, i := range d.Items {
		id, err := addItem(ctx, tx, i)
		d.Cancels = d.Cancels || i.Chosen && err != nil
		if i.Chosen {
			chosen = append(chosen, id)
		}
		if i.Via == viaEnlist && err == nil {
			p.Enlisted = append(p.Enlisted, id)
		}
	}
	if d.PrepareFirst {
		_, _ = tx.Prepare(ctx, btp.All()) // It only brings the votes forward.
	}
	p.Gathered = true
	if err := workflow.Sleep(ctx, d.Dawdle); err != nil {
		return p, err
	}
	which := btp.All()
	if d.Kind == btpxml.Cohesion {
		which = btp.Only(chosen...)
	}
	p.Told = d.terminate(ctx, tx, which)
	return p, nil
}

// terminate cancels if it may not confirm, and waits for the outcome if it may do neither.
func (d workflowDeal) terminate(ctx workflow.Context, tx *workflows.Transaction, which btp.Selection) outcome {
	if !d.Cancels {
		request := tx.Decide
		if d.ReportHazard {
			request = tx.Confirm
		}
		if err := request(ctx, which); !isRefusal(err) {
			return toldBy(err, confirmed)
		}
	}
	if err := tx.Cancel(ctx); !isRefusal(err) {
		return toldBy(err, cancelled)
	}
	return toldBy(tx.Wait(ctx), confirmed)
}

func addItem(ctx workflow.Context, tx *workflows.Transaction, i workflowItem) (id string, err error) {
	var a *dealActivities
	switch i.Via {
	case viaShop:
		err = workflow.ExecuteActivity(tx.Bind(ctx), a.CallShop, i).Get(ctx, &id)
		return id, err
	case viaEnlist:
		inferior := workflows.Inferior{Name: i.Order.Key, Prepare: a.PrepareWork, Confirm: a.ConfirmWork, Cancel: a.CancelWork}
		return workflows.Enlist(tx.Bind(ctx), inferior, i.Order)
	default:
		ids, err := tx.Add(ctx, *i.Steps)
		return strings.Join(ids, ""), err
	}
}

type dealActivities struct{ holds holds }

func (a *dealActivities) CallShop(ctx context.Context, i workflowItem) (string, error) {
	id, err := placeOrder(ctx, caller(direct, i.Lenient), i.URL, i.Order)
	if err != nil && i.Order.Refuse {
		err = temporal.NewNonRetryableApplicationError(err.Error(), "Refused", nil)
	}
	return id, err
}

func (a *dealActivities) PrepareWork(ctx context.Context, w workflows.Work[order]) (workflows.Offer, error) {
	return workflows.Offer{}, stepError(a.holds.prepare(ctx, w.ID, w.Data))
}

func (a *dealActivities) ConfirmWork(ctx context.Context, w workflows.Work[order]) error {
	return stepError(a.holds.end(ctx, w.ID, confirm))
}

func (a *dealActivities) CancelWork(ctx context.Context, w workflows.Work[order]) error {
	return stepError(a.holds.end(ctx, w.ID, cancel))
}

func (a *dealActivities) PrepareStep(ctx context.Context, in workflows.PrepareInput[order]) (string, error) {
	return in.ID, stepError(a.holds.prepare(ctx, in.ID, in.Data))
}

func (a *dealActivities) ConfirmStep(ctx context.Context, in workflows.ConfirmInput[order, string]) error {
	return stepError(a.holds.end(ctx, in.Offer, confirm))
}

func (a *dealActivities) CancelStep(ctx context.Context, in workflows.CancelInput[order, string]) error {
	return stepError(a.holds.end(ctx, in.ID, cancel))
}

func (a *dealActivities) BookStep(ctx context.Context, in workflows.PrepareInput[order]) (string, error) {
	return in.ID, stepError(a.holds.book(ctx, in.ID, in.Data))
}

func (a *dealActivities) RefundStep(ctx context.Context, in workflows.CancelInput[order, string]) error {
	return a.holds.refund(ctx, in.ID)
}

func stepError(err error) error {
	switch {
	case errors.Is(err, errRefused):
		return temporal.NewNonRetryableApplicationError(err.Error(), "Refused", nil)
	case errors.Is(err, errEndedOtherwise):
		return workflows.ErrHazard
	default:
		return err
	}
}
