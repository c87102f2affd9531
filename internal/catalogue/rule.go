package catalogue

import (
	"encoding/json"
	"fmt"
	"math/big"
	"net/http"
	"regexp"
	"slices"

	"github.com/temporal-btp/btp/internal/steps"
)

// shortNumber matches a number that is cheap to compare exactly.
var shortNumber = regexp.MustCompile(`^-?\d{1,40}(\.\d{1,40})?([eE][-+]?\d{1,2})?$`)

// rule says what some answers mean. It has either is or then.
type rule struct {
	// number counts a request's rules from 1.
	number, line int
	// statuses is empty if any will do.
	statuses   []statusRange
	conditions []condition

	is steps.Verdict
	// then is the name of next, and is written on thenLine.
	then     string
	thenLine int
	next     *request
	// A reason is written out, or picked from the answer.
	reason       string
	pickedReason *pick
}

type statusRange struct{ first, last int }

func class(digit int) statusRange { return statusRange{digit * 100, digit*100 + 99} }

// condition asks that one part of an answer have one of some values.
type condition struct {
	on     pick
	values []json.RawMessage
	// present also takes any value but null. absent also takes null, or no value in a body that is JSON.
	present, absent bool
	// mentions takes the place of all the others, and looks at the body as text. Only a built-in rule has it.
	mentions *regexp.Regexp
}

// firstMatch returns nil if no rule matches.
func firstMatch(rules []*rule, a *answer) *rule {
	for _, each := range rules {
		fails := func(c condition) bool { return !c.holds(a) }
		if each.matchesStatus(a.Status) && !slices.ContainsFunc(each.conditions, fails) {
			return each
		}
	}
	return nil
}

func (each *rule) matchesStatus(status int) bool {
	within := func(r statusRange) bool { return r.first <= status && status <= r.last }
	return len(each.statuses) == 0 || slices.ContainsFunc(each.statuses, within)
}

// needsBody tells whether the body could change which rule matches, or what is kept of the answer.
func needsBody(rules []*rule, picksFromBody bool, status int, header http.Header) bool {
	headerOnly := &answer{}
	headerOnly.Header = header
	for _, each := range rules {
		failsOnHeader := func(c condition) bool { return !c.on.readsBody() && !c.holds(headerOnly) }
		if each.matchesStatus(status) && !slices.ContainsFunc(each.conditions, failsOnHeader) {
			return picksFromBody || (each.pickedReason != nil && each.pickedReason.readsBody()) ||
				slices.ContainsFunc(each.conditions, func(c condition) bool { return c.on.readsBody() })
		}
	}
	return false
}

func (c condition) holds(a *answer) bool {
	if c.mentions != nil {
		return c.mentions.Match(a.Body)
	}
	found := c.on.from(a)
	switch {
	case c.present && !isNothing(found):
		return true
	case c.absent && isNothing(found):
		// A gateway's page lacks every field, and proves nothing by that.
		return !c.on.readsBody() || isObject(a.json()) || isList(a.json())
	default:
		return slices.ContainsFunc(c.values, func(wanted json.RawMessage) bool { return sameValue(wanted, found) })
	}
}

// sameValue compares scalars by their text, since APIs differ on whether a code is a string. Two numbers are the
// same however they are written.
func sameValue(wanted, found json.RawMessage) bool {
	if shortNumber.Match(wanted) && shortNumber.Match(found) {
		a, _ := new(big.Rat).SetString(string(wanted))
		b, _ := new(big.Rat).SetString(string(found))
		return a.Cmp(b) == 0
	}
	wantedText, wantsScalar := textOf(wanted)
	foundText, isScalar := textOf(found)
	if !wantsScalar {
		return string(found) == "null"
	}
	return isScalar && wantedText == foundText
}

// describe says, for a status, that the rule matched an answer to a request.
func (each *rule) describe(q *request, status int) string {
	if each.next != nil {
		return fmt.Sprintf("%s, rule %d (line %d): HTTP %d, then %s", q.name, each.number, each.line, status, each.then)
	}
	return fmt.Sprintf("%s, rule %d (line %d): HTTP %d is %s", q.name, each.number, each.line, status, each.is)
}

// reasonFor returns "" if the rule has no reason, or if the answer lacks the one that it picks.
func (each *rule) reasonFor(a *answer) string {
	if each.pickedReason == nil {
		return a.Secrets.Hide(each.reason)
	}
	found := each.pickedReason.from(a)
	if text, isScalar := textOf(found); isScalar || isNothing(found) {
		return a.Secrets.Hide(text)
	}
	return a.Secrets.Hide(string(found))
}
