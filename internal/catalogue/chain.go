package catalogue

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
)

// chain is one attempt at a step of a service: a request, and those that its rules lead to.
type chain struct {
	caller  Caller
	service *service
	call    steps.Call

	// picked holds the fields that this attempt adds to the offer.
	picked map[string]json.RawMessage
	// hasSent says that a request of this attempt has reached the service.
	hasSent bool
	// reason is the last that a rule gave.
	reason string
	result steps.Result
}

func newChain(caller Caller, s *service, call steps.Call) *chain {
	return &chain{
		caller: caller, service: s, call: call, picked: map[string]json.RawMessage{}, result: call.Result("", ""),
	}
}

// startOf returns the request that was pending, unless an edit has taken it out of the step.
func (s *service) startOf(call steps.Call) *request {
	if name := call.Service.Request; name != "" {
		if pending := s.request(name); slices.Contains(s.chainOf(call.Step), pending) {
			return pending
		}
	}
	return s.first[call.Step]
}

func (c *chain) run(ctx context.Context) steps.Result {
	s := c.service
	c.result.HoldFor = s.holdFor
	c.result.Keyless = c.call.Step == steps.Prepare && s.isKeyless()
	next := s.startOf(c.call)
	if c.call.Service.MayHaveRun && c.caller.CannotRepeat(c.call) {
		c.end(steps.Unrepeatable, next.name+" sends neither {$key} nor {$ref}")
		return c.result
	}
	for next != nil {
		next = c.send(ctx, next)
	}
	if len(c.picked) > 0 {
		c.result.Offer, c.result.Abridged = steps.FitOffer(encode(c.picked), s.offerFields())
	}
	return c.result
}

// end gives the attempt its verdict. That a later request had no effect says nothing of those before it.
func (c *chain) end(verdict steps.Verdict, problem string) {
	switch {
	case c.hasSent && verdict == steps.NotRun:
		verdict = steps.Failed
	case verdict == steps.Unsendable && (c.hasSent || c.service.startOf(c.call) != c.service.first[c.call.Step]):
		verdict = steps.Hazard
	}
	c.result.Verdict, c.result.Error = verdict, problem
}

// send returns the request to send next, or nil once the attempt has its verdict.
func (c *chain) send(ctx context.Context, q *request) *request {
	filled, err := q.fill(c.service, c.values(q))
	if err != nil {
		c.end(steps.Unsendable, carrier.Printable(q.name+" cannot be sent: "+err.Error()))
		return nil
	}
	filled.NeedsBody = func(status int, header http.Header) bool {
		picksFromBody := slices.ContainsFunc(q.picks, fieldPick.readsBody)
		return c.caller.Observe != nil || needsBody(q.rules, picksFromBody, status, header)
	}
	sent, response := c.sendWithCredentials(ctx, q, filled)
	a := &answer{Response: response}
	if a.CutShort {
		a.Err = fmt.Errorf("%s: the answer exceeds the limit of %d bytes", a.Peer, carrier.MaxResponseBytes)
	}
	next := c.read(q, a)
	if c.caller.Observe != nil {
		c.caller.Observe(newExchange(q, sent, a, c.result.Rule))
	}
	return next
}

// sendWithCredentials sends the request once more if the service refuses a token that was kept from before.
func (c *chain) sendWithCredentials(
	ctx context.Context, q *request, filled carrier.Request,
) (carrier.Request, carrier.Response) {
	var response carrier.Response
	for range 2 {
		used, err := c.addCredentials(ctx, q, &filled)
		if err != nil {
			return filled, carrier.Response{Err: err}.After(response)
		}
		response = c.caller.Transport.Do(ctx, filled).After(response)
		if response.Status != http.StatusUnauthorized || used.discard == nil || !used.discard() {
			break
		}
	}
	return filled, response
}

func (c *chain) addCredentials(ctx context.Context, q *request, to *carrier.Request) (credential, error) {
	for _, h := range q.headers {
		if h.secret == nil {
			continue
		}
		value, err := h.secret.read()
		if err != nil {
			return credential{}, err
		}
		addCredential(to, h.name, credential{value: value})
	}
	auth := c.service.auth
	if auth == nil {
		return credential{}, nil
	}
	used, err := auth.credential(ctx, c.caller.Transport)
	if err == nil {
		addCredential(to, auth.headerName(), used)
	}
	return used, err
}

// read applies a request's rules to its answer. It quotes nothing of the answer but what a rule picks.
func (c *chain) read(q *request, a *answer) (next *request) {
	c.result.RetryAfter = max(c.result.RetryAfter, steps.Duration(a.RetryAfter()))
	verdict, matched := judge(q.rules, a)
	switch {
	case a.Err != nil:
		c.end(verdict, carrier.Printable(q.name+": "+a.Err.Error()))
		return nil
	case matched == nil:
		c.result.Rule = fmt.Sprintf("%s: no rule matches HTTP %d", q.name, a.Status)
		c.end(verdict, fmt.Sprintf("%s: %s: no rule matches %s", q.name, a.Peer, a.Failure()))
		return nil
	}
	c.hasSent = true
	remarks := a.pickOffer(q.picks, c.picked)
	c.result.Rule = strings.Join(append([]string{matched.describe(q, a.Status)}, remarks...), "; ")
	c.reason = cmp.Or(matched.reasonFor(a), c.reason)
	switch {
	case c.service.turnsIntoCancel(c.call.Step, matched):
		verdict = steps.MustCancel
	case matched.next != nil:
		return matched.next
	case verdict == steps.Pending:
		c.result.Request = q.name
	}
	if verdict != c.call.Step.State() {
		c.reason = cmp.Or(c.reason, c.result.Rule)
	}
	c.end(verdict, c.reason)
	return nil
}

func (c *chain) values(q *request) values {
	work := c.call.Service.Work
	v := values{
		dataSource: work.Data, termsSource: work.Terms, offerSource: work.Offer,
		keySource: encode(idempotencyKey(c.call, q.name)), refSource: encode(reference(c.call.InferiorID)),
	}
	if len(work.Earlier) > 0 {
		v[earlierSource] = encode(work.Earlier)
	}
	if len(c.picked) > 0 {
		offer := map[string]json.RawMessage{}
		maps.Copy(offer, membersOf(work.Offer))
		maps.Copy(offer, c.picked)
		v[offerSource] = encode(offer)
	}
	return v
}
