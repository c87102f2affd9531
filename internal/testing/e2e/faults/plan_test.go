package faults

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	// briefHold is the shortest offer that BTP, which counts in seconds, can carry.
	briefHold = time.Second
	// briefLimit races the transaction that has it, and passes during every long outage.
	briefLimit = 2 * time.Second
	// A transaction that is left alone ends with shortLimit. The others should not meet longLimit.
	shortLimit = 15 * time.Second
	longLimit  = time.Minute
	// patientTimeout is how long most Terminators wait for an answer.
	patientTimeout = 40 * time.Second
	// lostTimeout is how long a Terminator asks after a transaction that may have been lost.
	lostTimeout = 3 * time.Second
	// oneDealIn has a fault aimed at it.
	oneDealIn = 3
)

const (
	crashApplication fault = "application: crashes, and goes on from the identifier"
	// doubtfulRefusal is a refusal from a REST API after an attempt that may have made a hold.
	doubtfulRefusal fault = "an HTTP step refused after a lost attempt"
)

// aimedFaults are given to deals in turn, so that even a short run has them all.
var aimedFaults = []struct {
	fault fault
	route route
}{
	{stripReply, overClient}, {crashApplication, overClient}, {terminateNode, overClient}, {resetWorkflow, overWorkflow},
	{deleteNode, overClient}, {cacheOrder, overClient}, {moveNode, overClient}, {terminateInferior, overWorkflow},
	{thinReply, overClient}, {terminateNode, overAPI}, {resetNode, overClient}, {terminateWorkflow, overWorkflow},
	{stripContext, overClient}, {deleteNode, overAPI}, {stripReply, overWorkflow}, {terminateNode, overWorkflow},
	{crashApplication, overClient}, {resetNode, overAPI}, {cacheOrder, overWorkflow}, {resetWorkflow, overWorkflow},
	{deleteNode, overWorkflow}, {moveNode, overClient}, {resetNode, overWorkflow},
}

// plan makes deals. Each depends on the plan and on its number alone.
type plan struct {
	seed   uint64
	faults bool
	// slow adds the faults that strand work. That waits for the time limit, or for the half minute until
	// a prepared Inferior asks its Superior.
	slow bool
	// release is the number of the release whose coordinator runs, or 0 for today's.
	release int
}

// The first release has only the Go client's deals, and no moves. The second has steps, which are all holds.
func (p plan) hasSteps() bool  { return p.release != 1 }
func (p plan) hasShapes() bool { return p.release == 0 }

type dice struct{ *rand.Rand }

func (r dice) oneIn(n int) bool                   { return r.IntN(n) == 0 }
func (r dice) upTo(d time.Duration) time.Duration { return time.Duration(r.Int64N(int64(d))) }
func pick[T any](r dice, choices ...T) T          { return choices[r.IntN(len(choices))] }

func (p plan) deal(number, shops int) *deal {
	r := dice{rand.New(rand.NewPCG(p.seed, uint64(number)))}
	d := &deal{
		name: fmt.Sprint("deal-", number), kind: pick(r, btpxml.Atom, btpxml.Cohesion), limit: longLimit, requestTimeout: patientTimeout,
		route:        pick(r, overClient, overClient, overClient, overWorkflow, overAPI),
		prepareFirst: r.oneIn(4), cancels: r.oneIn(8), reportHazard: r.oneIn(2), lenient: r.oneIn(2), repeatsOrders: r.oneIn(2),
	}
	if !p.faults {
		d.limit, d.requestTimeout = recoveryTimeout, recoveryTimeout
	}
	if aimed := aimedFaults[number/oneDealIn%len(aimedFaults)]; p.slow && number%oneDealIn == 0 {
		d.fault = aimed.fault
		d.route = aimed.route
	}
	if !p.hasSteps() && (d.route != overClient || d.fault == moveNode) {
		d.route = overClient
		d.fault = ""
	}
	for at := range 1 + r.IntN(4) {
		d.items = append(d.items, &item{
			order: order{Key: fmt.Sprint(d.name, "/", at), Enrol: r.oneIn(2), Refuse: r.oneIn(20)}, shop: r.IntN(shops), wanted: !r.oneIn(5),
		})
	}
	if d.route == overClient {
		p.varyClientDeal(d, r)
	} else {
		p.varyStepsDeal(d, r)
	}
	if d.fault != "" {
		aim(d, r, shops)
	} else if p.faults && (d.route == overAPI && r.oneIn(3) || p.slow && r.oneIn(6)) {
		d.limit = briefLimit - r.upTo(time.Second).Round(time.Second)
	}
	return d
}

func (p plan) varyClientDeal(d *deal, r dice) {
	d.deferred = r.oneIn(3)
	if r.oneIn(4) {
		d.branch = pick(r, btpxml.Atom, btpxml.Cohesion)
		for at, i := range d.items {
			i.below = at == 0 || r.oneIn(2)
		}
	}
	if !p.faults || d.fault != "" {
		return
	}
	if r.oneIn(5) && p.slow {
		d.givesUpEarly = true
		d.limit = shortLimit
		d.requestTimeout = r.upTo(time.Second)
	}
	// An inner cohesion drops an expired offer without a word to the Terminator, who could not audit that.
	if last := d.items[len(d.items)-1]; r.oneIn(6) && (!last.below || d.branch == btpxml.Atom) {
		last.Hold = briefHold
		last.Intent = pick(r, btpxml.DecisionCancel, btpxml.DecisionConfirm)
		d.cancels = d.cancels || last.Intent == btpxml.DecisionConfirm && r.oneIn(2)
		d.dawdle = r.upTo(2 * briefHold)
	}
}

func (p plan) varyStepsDeal(d *deal, r dice) {
	d.reportHazard = d.reportHazard || d.route == overAPI
	for _, i := range d.items {
		i.via = viaHTTPSteps
		if d.route == overWorkflow {
			i.via = pick(r, viaShop, viaEnlist, viaActivitySteps, viaHTTPSteps)
		}
	}
	if p.hasShapes() {
		varyShapes(d, r)
	}
	for _, i := range d.items {
		if i.via == viaHTTPSteps && i.Refuse && p.faults {
			i.Refuse = p.slow
			d.excuse = doubtfulRefusal
		}
	}
}

// aim fits a deal to its fault. It keeps clear of the splits that nobody is left to report, which
// docs/how-it-works/guarantees.md lists.
func aim(d *deal, r dice, shops int) {
	first := d.items[0]
	if !r.oneIn(3) {
		d.operatorDelay = r.upTo(maxJitter)
	}
	d.resetTo = r.Float64()
	switch d.fault {
	case stripReply, thinReply, stripContext, cacheOrder:
		d.replaceSteps(first, viaShop)
		first.Fault = d.fault
		if d.fault == stripReply && d.lenient {
			d.excuse = "proxy: strips BTP-Reply, under the lenient transport"
			avoidRestoredShop(d, r, shops)
		}
	case crashApplication:
		d.deferred = !r.oneIn(3)
	case terminateWorkflow, resetWorkflow:
		d.dawdle = r.upTo(maxJitter)
		d.operatorDelay = r.upTo(2 * time.Second)
	case terminateInferior:
		d.replaceSteps(first, viaEnlist)
		d.dawdle = r.upTo(maxJitter)
		d.excuse = d.fault
	case terminateNode, resetNode, deleteNode:
		d.prepareFirst = d.prepareFirst || d.route != overClient
		if d.route == overWorkflow {
			d.dawdle = r.upTo(2 * maxJitter)
		}
		if d.fault != terminateNode {
			d.excuse = d.fault
		}
	}
	if d.fault == deleteNode {
		// The loss of a deferred transaction cannot be told. Nor do steps ever ask, so their Terminator must.
		d.deferred = false
		d.reportHazard = d.reportHazard || d.route != overClient
		d.requestTimeout = lostTimeout
		avoidRestoredShop(d, r, shops)
	}
}

// avoidRestoredShop is for a deal whose Superior may not know of its work. If the shop forgot it too, nobody would.
func avoidRestoredShop(d *deal, r dice, shops int) {
	for _, i := range d.items {
		i.shop = restoredShop + 1 + r.IntN(shops-1)
	}
}

// dealForRestore returns a deal that a coordinator's restore will lose or, if it is inBackup, take back to
// before its decision. A decision that no Inferior has heard would be lost without trace, so such a
// deal's Terminator waits for them all.
func (p plan) dealForRestore(number int, inBackup bool, shops int) *deal {
	r := dice{rand.New(rand.NewPCG(p.seed, uint64(number)))}
	d := &deal{
		name: fmt.Sprint("deal-", number), route: overClient, kind: btpxml.Atom, limit: shortLimit, requestTimeout: lostTimeout,
		reportHazard: inBackup || r.oneIn(2), dawdle: r.upTo(maxJitter), fault: restoreStore, excuse: restoreStore,
	}
	for at := range 2 {
		d.items = append(d.items, &item{order: order{Key: fmt.Sprint(d.name, "/", at)}})
	}
	avoidRestoredShop(d, r, shops)
	return d
}
