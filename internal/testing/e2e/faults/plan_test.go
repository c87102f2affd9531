package faults

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	// briefHold is the shortest offer that BTP, which counts in seconds, can carry.
	briefHold = time.Second
	// A transaction that is left alone ends with shortLimit. The others should not meet longLimit.
	shortLimit = 15 * time.Second
	longLimit  = time.Minute
)

// deal is one transaction: what its application means to do and, once it has run, what came of that.
type deal struct {
	name     string
	kind     btpxml.TransactionType
	deferred bool
	limit    time.Duration
	items    []*item
	// branch is the type of the inner node that the items marked below go under, if there is one.
	branch btpxml.TransactionType

	prepareFirst, cancels, reportHazard bool
	// dawdle passes before the Terminator's request.
	dawdle time.Duration
	// givesUpEarly places each order once, and leaves if the Terminator's request is not answered within requestTimeout.
	givesUpEarly   bool
	requestTimeout time.Duration

	// id is the transaction-identifier, and innerID the inner node's.
	id, innerID string
	// askedToConfirm differs from !cancels if there was nothing to choose.
	askedToConfirm bool
	told, final    outcome
}

// item is an order within a deal.
type item struct {
	order
	shop          int
	below, wanted bool

	// id is set if the order was accepted, and failure if it was not.
	failure error
	id      string
	// chosen says that the Terminator's request to confirm covers the item.
	chosen bool
	// enrolled says that its Superior lists it in the end.
	enrolled bool
}

// outcome is an answer to the Terminator, or a final status.
type outcome string

const (
	confirmed outcome = "confirmed"
	cancelled outcome = "cancelled"
	mixed     outcome = "mixed"
	notKnown  outcome = "not known"
)

// planDeal depends on its arguments alone. Only a reckless deal is meant to strand work, which then waits
// for the time limit, or the half minute until a prepared Inferior asks its Superior.
func planDeal(seed uint64, number, shops int, reckless bool) *deal {
	r := rand.New(rand.NewPCG(seed, uint64(number)))
	oneIn := func(n int) bool { return r.IntN(n) == 0 }
	kind := func() btpxml.TransactionType {
		return []btpxml.TransactionType{btpxml.Atom, btpxml.Cohesion}[r.IntN(2)]
	}
	d := &deal{
		name: fmt.Sprint("deal-", number), kind: kind(), deferred: oneIn(3), limit: longLimit,
		prepareFirst: oneIn(4), cancels: oneIn(8), reportHazard: oneIn(2), requestTimeout: recoveryTimeout,
	}
	if oneIn(4) {
		d.branch = kind()
	}
	if oneIn(5) && reckless {
		d.givesUpEarly = true
		d.limit = shortLimit
		d.requestTimeout = time.Duration(r.Int64N(int64(time.Second)))
	}
	for at := range 1 + r.IntN(4) {
		d.items = append(d.items, &item{
			order: order{Key: fmt.Sprint(d.name, "/", at), Enrol: oneIn(2), Refuse: oneIn(20)},
			shop:  r.IntN(shops), below: d.branch != "" && (at == 0 || oneIn(2)), wanted: !oneIn(5),
		})
	}
	// An inner cohesion drops an expired offer without a word to the Terminator, who could not audit that.
	if last := d.items[len(d.items)-1]; oneIn(6) && (!last.below || d.branch == btpxml.Atom) {
		last.Hold = briefHold
		last.Intent = []btpxml.Decision{btpxml.DecisionCancel, btpxml.DecisionConfirm}[r.IntN(2)]
		d.cancels = d.cancels || last.Intent == btpxml.DecisionConfirm && oneIn(2)
		d.dawdle = time.Duration(r.Int64N(int64(2 * briefHold)))
	}
	return d
}

func (d *deal) String() string {
	traits := d.features()
	maps.DeleteFunc(traits, func(_ string, has bool) bool { return !has })
	return fmt.Sprintf("%s %q, told %q, finally %q", d.name, slices.Sorted(maps.Keys(traits)), d.told, d.final)
}

// features names what a deal exercises.
func (d *deal) features() map[string]bool {
	// The Decider skips the vote for a sole member that it has not asked for one.
	onePhase := len(d.items) == 1 && d.items[0].Enrol && d.branch == "" && !d.prepareFirst
	traits := map[string]bool{
		string(d.kind): true, "deferred": d.deferred, "tree": d.branch != "", "hasty": d.givesUpEarly, "cancel": !d.askedToConfirm,
		"report-hazard": d.reportHazard, "one-phase": onePhase && d.askedToConfirm,
	}
	for _, i := range d.items {
		for name, has := range map[string]bool{"enrolled": i.Enrol, "one-shot": !i.Enrol, "refusal": i.Refuse, "brief offer": i.Hold > 0} {
			traits[name] = traits[name] || has
		}
	}
	return traits
}
