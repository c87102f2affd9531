package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"

	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
)

// chargesPerCohesion is the size of one micropay transaction.
const chargesPerCohesion = 1000

// Case is one shape of transaction.
type Case struct {
	Name, About string
	// Targets holds how many times faster than other cases this one should be.
	Targets []Target

	stock bool
	// overloads says to offer far more than the coordinator can carry.
	overloads bool
	// units is what one transaction adds to the count, and peers how many confirm for each unit.
	units, peers int
	// children counts a transaction's workflows beside the one that it starts with.
	children int
	run      func(ctx context.Context, r *rig, units int) error
}

// Target is a ratio to another case in the same run.
type Target struct {
	Times float64
	Case  string
}

// Cases returns every case, baselines first.
func Cases() []Case {
	return []Case{
		{Name: "stock-floor", About: "an empty workflow on Temporal's stock SQLite stores", stock: true, units: 1, run: runEmpty},
		{Name: "floor", About: "an empty workflow", Targets: []Target{{2, "stock-floor"}}, units: 1, run: runEmpty},
		{Name: "handwritten", About: "a try/confirm workflow, one activity per call", units: 1, peers: 2, run: runHandwritten},
		{
			Name: "one-shot", About: "deferred begin, two one-shot participants",
			Targets: []Target{{0.8, "floor"}, {3, "handwritten"}}, units: 1, peers: 2, run: runOneShot,
		},
		{
			Name: "interactive", About: "over HTTP: BEGIN, two ENROLs, both phases",
			Targets: []Target{{1, "handwritten"}}, units: 1, peers: 2, run: runInteractive,
		},
		{
			Name: "api-atom", About: "one request to the JSON API, two HTTP steps",
			Targets: []Target{{0.42, "floor"}, {2.5, "handwritten"}}, units: 1, peers: 2, run: runAPIAtom,
		},
		{
			Name: "api-service", About: "one request to the JSON API, two services of a catalogue",
			Targets: []Target{{0.85, "api-atom"}}, units: 1, peers: 2, run: runAPIService,
		},
		{
			Name: "overload", About: "api-atom, offered at ten times the rate that it can carry",
			Targets: []Target{{0.8, "api-atom"}}, overloads: true, units: 1, peers: 2, run: runAPIAtom,
		},
		{
			Name: "workflow-atom", About: "workflows.Atom, activities that call two one-shot participants",
			Targets: []Target{{0.5, "handwritten"}}, units: 1, peers: 2, children: 1, run: inWorkflow(atomWorkflowName),
		},
		{
			Name: "workflow-steps", About: "in a workflow, an atom of two Inferiors whose steps are activities",
			Targets: []Target{{0.6, "handwritten"}}, units: 1, peers: 2, children: 1, run: inWorkflow(stepsWorkflowName),
		},
		{
			Name: "workflow-cohesion", About: "in a workflow, two offers from activities, of which the cheaper is confirmed",
			Targets: []Target{{0.4, "handwritten"}}, units: 1, peers: 1, children: 1, run: inWorkflow(cohesionWorkflowName),
		},
		{
			Name: "workflow-http", About: "in a workflow, an atom of two Inferiors whose steps are HTTP calls",
			Targets: []Target{{0.8, "handwritten"}}, units: 1, peers: 2, children: 1, run: inWorkflow(httpWorkflowName),
		},
		{
			Name: "micropay", About: "one-shot charges, 1,000 to a cohesion",
			Targets: []Target{{50, "handwritten"}}, units: chargesPerCohesion, peers: 1, run: runMicropay,
		},
	}
}

// NeedsEmbedded tells whether the case cannot run on a cluster.
func (c Case) NeedsEmbedded() bool { return c.stock }

func runEmpty(ctx context.Context, r *rig, _ int) error {
	return r.execute(ctx, emptyWorkflowName)
}

func runHandwritten(ctx context.Context, r *rig, _ int) error {
	return r.execute(ctx, tryConfirmName, []string{r.peers[0].url + btpPath, r.peers[1].url + btpPath})
}

// execute gives the baselines the same eager start that transactions have.
func (r *rig) execute(ctx context.Context, name string, args ...any) error {
	options := sdkclient.StartWorkflowOptions{ID: rand.Text(), TaskQueue: r.taskQueue, EnableEagerStart: true}
	run, err := r.service.Client.ExecuteWorkflow(ctx, options, name, args...)
	if err != nil {
		return err
	}
	return run.Get(ctx, nil)
}

func runOneShot(ctx context.Context, r *rig, _ int) error {
	return r.overTemporal.Atom(ctx, client.BeginOptions{Deferred: true}, func(ctx context.Context) error {
		return r.callBoth(ctx, oneShotPath)
	})
}

func runInteractive(ctx context.Context, r *rig, _ int) error {
	return r.overHTTP.Atom(ctx, client.BeginOptions{}, func(ctx context.Context) error {
		return r.callBoth(ctx, enrolPath)
	})
}

func runMicropay(ctx context.Context, r *rig, charges int) error {
	tx, err := r.overTemporal.Begin(ctx, btpxml.Cohesion, client.BeginOptions{Deferred: true, TimeLimit: settleTimeout})
	if err != nil {
		return err
	}
	bound := tx.Bind(ctx)
	for at := range charges {
		if err := r.call(bound, r.peers[at%len(r.peers)].url+oneShotPath); err != nil {
			return err
		}
	}
	return tx.Confirm(ctx, btp.All())
}

// callBoth makes the application's calls side by side, as the hand-written workflow does.
func (r *rig) callBoth(ctx context.Context, path string) error {
	other := make(chan error, 1)
	go func() { other <- r.call(ctx, r.peers[0].url+path) }()
	return errors.Join(r.call(ctx, r.peers[1].url+path), <-other)
}

func (r *rig) call(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, http.NoBody)
	if err != nil {
		return err
	}
	response, err := r.application.Do(request)
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		err = errors.New("a peer answered " + response.Status)
	}
	return errors.Join(err, response.Body.Close())
}
