package catalogue

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
)

// check looks at a service as a whole, once each part has been read.
func (r *reader) check(s *service) {
	before := len(r.problems)
	r.linkRules(s)
	if len(r.problems) > before {
		return
	}
	lengths := map[*request]int{}
	for _, q := range s.requests {
		r.measureChain(q, nil, lengths)
	}
	r.checkPlaceholders(s)
	r.warnOfUnsafeService(s)
}

// linkRules finds the request that each `then` names.
func (r *reader) linkRules(s *service) {
	for _, q := range s.requests {
		for _, each := range q.rules {
			each.next = s.request(each.then)
			if each.then == string(steps.Cancel) {
				each.next = s.first[steps.Cancel] // which a booking calls undo
			}
			switch {
			case each.then == "":
			case each.next == nil:
				r.fail(each.thenLine, "then leads nowhere: the service has no request %.60q", each.then)
			case each.next == s.first[steps.Prepare]:
				r.fail(each.thenLine, "then may not lead back to %s, which would do the work twice; "+
					"to repeat a step, write is: unknown", each.then)
			}
		}
	}
}

// measureChain returns the most requests that a chain from q can send. It fails on a circle and on a chain that is
// too long. way holds the rules that led to q. In lengths, zero marks a request that is on that way.
func (r *reader) measureChain(q *request, way []*rule, lengths map[*request]int) int {
	if length, seen := lengths[q]; seen {
		if length == 0 {
			r.failCircle(q, way)
		}
		return length
	}
	lengths[q] = 0
	longest := 0
	for _, each := range q.rules {
		if each.next == nil {
			continue
		}
		length := r.measureChain(each.next, append(slices.Clip(way), each), lengths)
		if length == MaxChain {
			r.fail(each.thenLine, "then leads to a chain that exceeds the limit of %d requests", MaxChain)
		}
		longest = max(longest, length)
	}
	lengths[q] = longest + 1
	return longest + 1
}

func (r *reader) failCircle(start *request, way []*rule) {
	circle := way[slices.IndexFunc(way, func(each *rule) bool { return slices.Contains(start.rules, each) }):]
	names := []string{start.name}
	for _, each := range circle {
		names = append(names, fmt.Sprintf("%s (line %d)", each.next.name, each.thenLine))
	}
	r.fail(circle[len(circle)-1].thenLine, "then leads in a circle: %s; to ask again later, write is: pending",
		strings.Join(names, ", then "))
}

func anyRule(*rule) bool { return true }

// checkPlaceholders fails on a placeholder that no way to its request can fill.
func (r *reader) checkPlaceholders(s *service) {
	inPrepare := s.chainOf(steps.Prepare)
	afterPrepare := slices.Concat(s.chainOf(steps.Confirm), s.chainOf(steps.Cancel))
	earlier := map[*request][]*request{}
	for _, q := range s.requests {
		for _, later := range reachable(q, anyRule)[1:] {
			earlier[later] = append(earlier[later], q)
		}
	}
	for _, q := range s.requests {
		onlyInPrepare := slices.Contains(inPrepare, q) && !slices.Contains(afterPrepare, q)
		if !onlyInPrepare {
			earlier[q] = append(earlier[q], inPrepare...)
		}
		if !slices.Contains(inPrepare, q) && !slices.Contains(afterPrepare, q) {
			r.warn(q.line, "no rule leads to the request %s", q.name)
			earlier[q] = s.requests
		}
		for _, p := range q.placeholders {
			picksIt := func(other *request) bool { return other.picksField(p.field()) }
			switch {
			case p.source == termsSource && onlyInPrepare:
				r.fail(p.line, "nothing fills %s in %s, since terms come only with the outcome", p, q.name)
			case p.optional && !onlyInPrepare && slices.ContainsFunc(reachable(q, anyRule), picksIt):
				// A repeat of the step has what its first attempt picked.
			case p.source == offerSource && !slices.ContainsFunc(earlier[q], picksIt):
				r.fail(p.line, "nothing fills %s in %s: no request before it has %q in its offer", p, q.name, p.field())
			}
		}
	}
}

func (r *reader) warnOfUnsafeService(s *service) {
	if prepare := s.first[steps.Prepare]; s.isKeyless() {
		r.warn(prepare.line, "%s sends neither {$key} nor {$ref}, so it cannot be repeated: "+
			"if its answer is lost, the outcome is mixed", prepare.name)
	}
	for step, first := range s.first {
		r.warnOfEndlessStep(s, step, first)
		for _, q := range s.chainOf(step) {
			for _, each := range q.rules {
				r.warnOfUnsafeRule(step, each)
			}
		}
	}
	for _, q := range s.requests {
		r.warnOfUnsafeRequest(q)
	}
}

// warnOfEndlessStep warns of a step that no answer can bring to the state that it is for.
func (r *reader) warnOfEndlessStep(s *service, step steps.Step, first *request) {
	wanted := map[steps.Step][]steps.Verdict{
		steps.Prepare: {steps.Held, steps.Confirmed}, steps.Confirm: {steps.Confirmed}, steps.Cancel: {steps.Cancelled},
	}[step]
	for _, q := range s.chainOf(step) {
		for _, each := range q.rules {
			if slices.Contains(wanted, each.is) || each.is == steps.Pending {
				return
			}
		}
	}
	r.warn(first.line, "no rule of %s says %s or pending, so no answer can make it succeed", first.name, wanted[0])
}

func (r *reader) warnOfUnsafeRule(step steps.Step, each *rule) {
	if len(each.conditions) > 0 || each.next != nil || each.is == steps.Unknown || each.is == steps.Pending {
		return
	}
	// A proxy or a guard gives these by itself, and they say nothing of an earlier attempt.
	for _, status := range []int{
		http.StatusUnauthorized, http.StatusNotFound, http.StatusRequestTimeout, http.StatusTooManyRequests,
		http.StatusInternalServerError, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout,
	} {
		if each.matchesStatus(status) {
			r.warn(each.line, "this rule takes any HTTP %d for %s, though a gateway can give that answer by itself; "+
				"match on the body too", status, each.is)
			return
		}
	}
	if step != steps.Prepare && each.is != steps.Held && each.matchesStatus(http.StatusAccepted) {
		r.warn(each.line, "this rule takes HTTP 202, which says only that a request was received, for %s", each.is)
	}
}

func (r *reader) warnOfUnsafeRequest(q *request) {
	if link := q.target.link; link != nil && (link.source == dataSource || link.source == termsSource) {
		r.warn(link.line, "%s lets the application send this request to any path of the service", link)
	}
	for _, p := range q.picks {
		if p.header == "" && len(p.path) == 0 {
			r.warn(p.line, "the offer stores and shows the whole body, with any secret in it")
		} else if secretField.MatchString(p.String()) {
			r.warn(p.line, "%s looks like a secret, and the offer stores and shows it", p.pick)
		}
	}
	for _, h := range q.headers {
		if h.isWrittenCredential() {
			r.warn(h.line, "the header %s looks like a secret; write it as {env: NAME} or {file: PATH}", h.name)
		}
	}
	for at, each := range q.rules {
		if covering := slices.IndexFunc(q.rules[:at], each.isCoveredBy); covering >= 0 {
			r.warn(each.line, "this rule never counts, since the one on line %d matches first", q.rules[covering].line)
		}
	}
}

func (h header) isWrittenCredential() bool {
	return h.secret == nil && len(h.value.placeholders()) == 0 && carrier.NamesCredential(h.name)
}

// isCoveredBy tells whether another rule matches every answer that this one does, by its status alone.
func (each *rule) isCoveredBy(other *rule) bool {
	if len(other.conditions) > 0 {
		return false
	}
	escapes := func(own statusRange) bool {
		holdsIt := func(r statusRange) bool { return r.first <= own.first && own.last <= r.last }
		return !slices.ContainsFunc(other.statuses, holdsIt)
	}
	return len(other.statuses) == 0 || (len(each.statuses) > 0 && !slices.ContainsFunc(each.statuses, escapes))
}
