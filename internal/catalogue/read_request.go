package catalogue

import (
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
)

var (
	methods = []string{
		http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodHead,
	}
	// framingHeaders would change where a request goes or how it is framed.
	framingHeaders = []string{
		"Host", "Content-Length", "Transfer-Encoding", "Connection", "Upgrade", "Trailer", "Te", "Expect",
	}
	states        = []steps.Verdict{steps.Held, steps.Confirmed, steps.Cancelled, steps.Pending, steps.Unknown}
	statusPattern = regexp.MustCompile(`^[1-5](\d\d|[xX]{2})$`)
	// meantAsPick tells a path from a reason such as "$5 is too little".
	meantAsPick = regexp.MustCompile(`^\$[A-Za-z]`)
	// meantAsPlaceholder matches a placeholder that is written without braces, as the path of a pick is.
	meantAsPlaceholder = regexp.MustCompile(`^\$(data|terms|earlier|key|ref)([.\[]\S+)?$`)
)

func (r *reader) request(s *service, of entry, shared []header) *request {
	f := r.fields(of, "the request "+carrier.Printable(of.key), "call", "headers", "body", "offer", "answers")
	q := &request{name: of.key, line: of.line}
	if call := r.requiredText(f, "call"); call != "" {
		q.method, q.target = r.call(call, f.value("call").line)
	}
	q.headers = r.headers(s, f.value("headers"))
	for _, each := range shared {
		if !slices.ContainsFunc(q.headers, func(own header) bool { return own.name == each.name }) {
			q.headers = append(q.headers, each)
		}
	}
	q.placeholders = q.target.placeholders()
	for _, each := range q.headers {
		q.placeholders = append(q.placeholders, each.value.placeholders()...)
	}
	if body := f.value("body"); body != nil && body.kind != nullNode {
		q.body = mayBeLeftOut(r.body(body))
		q.placeholders = append(q.placeholders, q.body.placeholders()...)
		r.checkBody(s, q, body)
	}
	for _, each := range r.entries(f.value("offer"), "offer") {
		if !fieldName.MatchString(each.key) {
			r.fail(each.line, "a field's name must begin with a letter, and have only letters, digits, _ and -")
		}
		q.picks = append(q.picks, fieldPick{field: each.key, pick: r.pick(each.value), line: each.line})
	}
	if r.require(f, "answers") {
		q.rules = r.rules(f.given["answers"])
	}
	return q
}

func (r *reader) call(call string, line int) (method string, _ target) {
	words := strings.Fields(call)
	method = strings.ToUpper(words[0])
	if len(words) < 2 || !slices.Contains(methods, method) {
		r.fail(line, "call must be a method and a path, such as POST /holds; the methods are %s",
			strings.Join(methods, ", "))
		return "", target{}
	}
	t, err := parseTarget(strings.TrimSpace(call[len(words[0]):]), line)
	if err != nil {
		r.fail(line, "call: %v", err)
	}
	return method, t
}

func (r *reader) checkBody(s *service, q *request, body *node) {
	if text, isText := q.body.(template); s.isForm && body.kind != mappingNode && (!isText || text.whole() == nil) {
		r.fail(body.line, "the body of a form must be a mapping, or one placeholder")
	}
	if q.method == http.MethodGet || q.method == http.MethodHead {
		r.warn(body.line, "most servers ignore the body of a %s; put its values in the call's query", q.method)
	}
}

func (r *reader) headers(s *service, n *node) (headers []header) {
	for at, each := range r.entries(n, "headers") {
		if at == steps.MaxHeaders {
			r.fail(each.line, "this exceeds the limit of %d headers", steps.MaxHeaders)
			break
		}
		h := header{name: r.headerName(each.key, each.line), line: each.line}
		if slices.ContainsFunc(headers, func(other header) bool { return other.name == h.name }) {
			r.fail(each.line, "the header %s is repeated", h.name)
		}
		if s.auth != nil && h.name == s.auth.headerName() {
			r.fail(each.line, "auth sets the header %s already", h.name)
		}
		switch {
		case each.value.kind == mappingNode:
			h.secret = new(r.secret(each))
		case !each.value.isScalar() || !httpguts.ValidHeaderFieldValue(each.value.text):
			r.fail(each.line, "the header %s must be one line of text", h.name)
		default:
			h.value = r.valueTemplate(each.value)
		}
		headers = append(headers, h)
	}
	return headers
}

func (r *reader) headerName(name string, line int) string {
	if !httpguts.ValidHeaderFieldName(name) {
		r.fail(line, "this is not a name that HTTP allows for a header")
		return strconv.Itoa(line)
	}
	name = http.CanonicalHeaderKey(name)
	if slices.Contains(framingHeaders, name) {
		r.fail(line, "the header %s is the coordinator's to set", name)
	}
	return name
}

func (r *reader) template(text string, line int) template {
	t, err := parseTemplate(text, line)
	if err != nil {
		r.fail(line, "%v", err)
	}
	return t
}

// valueTemplate reads a header's value or a text in a body. It is not for keys, among which $ref is common.
func (r *reader) valueTemplate(n *node) template {
	if meantAsPlaceholder.MatchString(n.text) {
		r.warn(n.line, "%.60q is sent as that very text; for its value, write %.60q", n.text, "{"+n.text+"}")
	}
	return r.template(n.text, n.line)
}

func (r *reader) body(n *node) bodyTemplate {
	switch n.kind {
	case textNode:
		return r.valueTemplate(n)
	case listNode:
		list := listTemplate{}
		for _, item := range n.items {
			list = append(list, r.body(item))
		}
		return list
	case mappingNode:
		return r.object(n)
	default:
		return constant(n.scalarJSON())
	}
}

func (r *reader) object(n *node) (object objectTemplate) {
	for _, each := range n.entries {
		if each.key != "..." {
			member := memberTemplate{name: r.template(each.key, each.line), value: mayBeLeftOut(r.body(each.value))}
			object.members = append(object.members, member)
			continue
		}
		merged := mayBeLeftOut(r.body(each.value))
		if text, isText := merged.(template); each.value.kind != mappingNode && (!isText || text.whole() == nil) {
			r.fail(each.line, `... merges an object, so it must be one placeholder, such as "{$data}"`)
		}
		object.merged = merged
	}
	return object
}

// mayBeLeftOut marks a value that is one placeholder as optional.
func mayBeLeftOut(value bodyTemplate) bodyTemplate {
	if text, isText := value.(template); isText && text.whole() != nil {
		text.whole().optional = true
	}
	return value
}

func (r *reader) pick(n *node) pick {
	p, err := parsePick(n.text)
	if err != nil {
		r.fail(n.line, "%v", err)
	}
	return p
}

func (r *reader) rules(answers entry) (rules []*rule) {
	if len(answers.value.items) == 0 {
		r.fail(answers.line, "answers must be a list of at least one rule, each after a dash")
	}
	for at, item := range answers.value.items {
		if at == maxRules {
			r.fail(item.line, "this exceeds the limit of %d rules for a request", maxRules)
			break
		}
		rules = append(rules, r.rule(item, at+1))
	}
	return rules
}

func (r *reader) rule(n *node, number int) *rule {
	f := r.fields(entry{line: n.line, value: n}, "a rule", "status", "body", "header", "is", "then", "reason")
	each := &rule{number: number, line: n.line, is: steps.Verdict(r.text(f, "is")), then: r.text(f, "then")}
	switch {
	case f.has("is") == f.has("then") && !f.flawed:
		r.fail(n.line, `a rule needs either "is" or "then"`)
	case each.is != "" && !slices.Contains(states, each.is):
		r.fail(f.value("is").line, "is must be held, confirmed, cancelled, pending or unknown")
	case f.has("then"):
		each.thenLine = f.value("then").line
	}
	if f.has("status") {
		each.statuses = r.statuses(f.value("status"))
	}
	for _, key := range []string{"body", "header"} {
		if f.has(key) && f.value(key).kind == nullNode {
			r.fail(f.given[key].line, "%s has nothing under it, so the rule would match any", key)
		}
	}
	each.conditions = r.conditions(f.value("body"), nil)
	for _, header := range r.entries(f.value("header"), "header") {
		name := strings.TrimPrefix(header.key, "$header.")
		if !httpguts.ValidHeaderFieldName(name) {
			r.fail(header.line, "this is not a name that HTTP allows for a header")
		}
		each.conditions = append(each.conditions, r.condition(pick{header: name}, header))
	}
	switch reason := r.text(f, "reason"); {
	case meantAsPick.MatchString(reason):
		each.pickedReason = new(r.pick(f.value("reason")))
	case strings.Contains(reason, "{$"):
		r.fail(f.value("reason").line, "a reason has no placeholders: it is text, or a path such as $body.message")
	default:
		each.reason = reason
	}
	return each
}

func (r *reader) statuses(n *node) (statuses []statusRange) {
	if len(n.asList()) == 0 {
		r.fail(n.line, "status is an empty list, which nothing matches")
	}
	for _, item := range n.asList() {
		if !statusPattern.MatchString(item.text) {
			r.fail(item.line, "status must be a number such as 200, a class such as 4xx, or a list of these")
		} else if code, err := strconv.Atoi(item.text); err == nil {
			statuses = append(statuses, statusRange{code, code})
		} else {
			statuses = append(statuses, class(int(item.text[0]-'0')))
		}
	}
	return statuses
}

// conditions reads what a rule asks of a body. A mapping inside it continues the path.
func (r *reader) conditions(n *node, within path) (conditions []condition) {
	for _, each := range r.entries(n, "a rule's body") {
		rest, err := parsePath(strings.TrimPrefix(each.key, "$body"))
		if err != nil {
			r.fail(each.line, "%v", err)
		}
		if whole := slices.Concat(within, rest); len(each.value.entries) > 0 {
			conditions = append(conditions, r.conditions(each.value, whole)...)
		} else {
			conditions = append(conditions, r.condition(pick{path: whole}, each))
		}
	}
	return conditions
}

func (r *reader) condition(on pick, of entry) condition {
	c := condition{on: on}
	if len(of.value.asList()) == 0 {
		r.fail(of.line, "%.60q has an empty list, which nothing matches", of.key)
	}
	for _, value := range of.value.asList() {
		switch {
		case value.kind == listNode || value.kind == mappingNode || (value.kind == nullNode && value.text == ""):
			r.fail(value.line, "%.60q must have a value, or a list of values", of.key)
		case value.text == "$present":
			c.present = true
		case value.text == "$absent":
			c.absent = true
		case strings.Contains(value.text, "{$"):
			r.fail(value.line, "a rule compares with fixed values, so nothing fills a placeholder in it")
		default:
			c.values = append(c.values, value.scalarJSON())
		}
	}
	return c
}
