package catalogue

import (
	"context"
	"fmt"
	"net/http"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
)

// Transport sends one request. A *carrier.HTTP is one, and a test can stand in for the network with another.
type Transport interface {
	Do(ctx context.Context, r carrier.Request) carrier.Response
}

// Caller makes the calls of steps. It is safe for concurrent use.
type Caller struct {
	// Catalogue is nil if there are only plain URLs.
	Catalogue *Catalogue
	Transport Transport
	// Observe, if set, is shown each request to a service of the catalogue, once it has ended.
	Observe func(Exchange)
}

// turnedAway is the last rule of every request. These statuses say that the request was not even looked at.
var turnedAway = builtIn(steps.NotRun, http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests)

func builtIn(verdict steps.Verdict, statuses ...int) *rule {
	each := &rule{is: verdict}
	for _, status := range statuses {
		each.statuses = append(each.statuses, statusRange{status, status})
	}
	return each
}

// Call makes one attempt at a step that has HTTP or Service.
func (c Caller) Call(ctx context.Context, call steps.Call) steps.Result {
	if call.Service == nil {
		return c.callPlain(ctx, call)
	}
	s := c.Catalogue.find(call.Service.Name)
	switch {
	case s == nil:
		return call.Result(steps.ServiceMissing, fmt.Sprintf("the catalogue has no service %q", call.Service.Name))
	case s.shape != call.Shape || s.first[call.Step] == nil:
		return call.Result(steps.ServiceMissing,
			fmt.Sprintf("the service %q no longer has the steps that it was enlisted with", s.name))
	default:
		return newChain(c, s, call).run(ctx)
	}
}

// CannotRepeat tells whether a call begins a prepare that must not be sent if an earlier attempt may have run.
func (c Caller) CannotRepeat(call steps.Call) bool {
	if call.Service == nil || call.Step != steps.Prepare {
		return false
	}
	s := c.Catalogue.find(call.Service.Name)
	return s != nil && s.isKeyless() && s.startOf(call) == s.first[steps.Prepare]
}

// judge returns what an answer shows by the first rule that matches it, and that rule if there is one. A rule that
// leads to another request gives no verdict.
func judge(rules []*rule, a *answer) (steps.Verdict, *rule) {
	switch {
	case a.Connections == 0:
		return steps.NotRun, nil
	case a.Err != nil:
		return steps.Failed, nil
	}
	if matched := firstMatch(rules, a); matched != nil {
		return matched.is, matched
	}
	if turnedAway.matchesStatus(a.Status) && a.Connections == 1 {
		return steps.NotRun, nil
	}
	return steps.Failed, nil
}
