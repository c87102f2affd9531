package faults

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// deal is one transaction: what its application means to do and, once it has run, what came of that.
type deal struct {
	name     string
	route    route
	kind     btpxml.TransactionType
	deferred bool
	limit    time.Duration
	items    []*item
	// branch is the type of the inner node that the items marked below go under, if there is one.
	branch btpxml.TransactionType

	prepareFirst, cancels, reportHazard bool
	// lenient calls shops through client.Transport, and not client.StrictTransport.
	lenient bool
	// repeatsOrders places an order again if it fails.
	repeatsOrders bool
	// dawdle passes before the Terminator's request.
	dawdle time.Duration
	// givesUpEarly places each order once, and leaves if the Terminator's request is not answered within requestTimeout.
	givesUpEarly   bool
	requestTimeout time.Duration

	// fault is aimed at this deal, beside those that can hit any. excuse is one that may get it listed.
	fault, excuse fault
	// operatorDelay is when the fault comes, once the items are gathered. At 0 it comes before the Terminator's request.
	operatorDelay time.Duration
	// resetTo is the fraction of its tasks that a reset leaves to a workflow.
	resetTo float64

	// id identifies the transaction, and innerID the inner node.
	id, innerID  string
	began, ended time.Time
	// askedToConfirm differs from !cancels if there was nothing to choose.
	askedToConfirm bool
	told, final    outcome
	// attention is why the transaction, or its inner node, is listed.
	attention string
}

// item is an order within a deal.
type item struct {
	order
	via   via
	shape shape
	// after is the key of an item that this one waits for.
	after         string
	shop          int
	below, wanted bool

	// id is set if the order was accepted, and failure if it was not.
	failure error
	id      string
	// chosen says that the Terminator's request to confirm covers the item.
	chosen bool
}

// route is how an application runs its deal.
type route string

const (
	overClient   route = "Go client"
	overWorkflow route = "workflow"
	overAPI      route = "JSON API"
)

// via is how an item takes part.
type via int

const (
	viaShop via = iota
	viaEnlist
	viaActivitySteps
	viaHTTPSteps
	viaCatalogue
)

func (v via) String() string {
	return [...]string{"participant library", "Enlist", "activity steps", "HTTP steps", "catalogue"}[v]
}

// outcome is an answer to the Terminator, or a final status.
type outcome string

const (
	confirmed outcome = "confirmed"
	cancelled outcome = "cancelled"
	mixed     outcome = "mixed"
	// notKnown is only an answer, and the others only a status.
	notKnown   outcome = "not known"
	unfinished outcome = "unfinished"
	noRecord   outcome = "not on record"
)

// fault names something that goes wrong.
type fault string

// innerName finds an inner node whose BEGUN never came.
func (d *deal) innerName() string { return strings.Replace(d.name, "-", "-inner-", 1) }

func (d *deal) String() string {
	return fmt.Sprintf("%s %s %q, fault %q, told %q, finally %q, attention %q", d.name, d.id, d.features(), d.fault, d.told, d.final, d.attention)
}

// features names what a deal exercises.
func (d *deal) features() []string {
	traits := map[string]bool{
		string(d.kind): true, string(d.route): d.route != "", "deferred": d.deferred, "tree": d.branch != "",
		"hasty": d.givesUpEarly, "brief limit": d.limit <= briefLimit, "cancel": !d.askedToConfirm, "report-hazard": d.reportHazard,
	}
	for _, i := range d.items {
		atShop := i.via == viaShop
		for name, has := range map[string]bool{
			i.shape.String(): true, "after": i.after != "",
			i.via.String(): true, "refusal": i.Refuse, "brief offer": i.Hold > 0, "enrolled": atShop && i.Enrol,
			"one-shot": atShop && !i.Enrol, "lenient transport": atShop && d.lenient, "strict transport": atShop && !d.lenient,
		} {
			traits[name] = traits[name] || has
		}
	}
	maps.DeleteFunc(traits, func(_ string, has bool) bool { return !has })
	return slices.Sorted(maps.Keys(traits))
}
