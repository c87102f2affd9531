package catalogue

import (
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
)

var (
	allSteps    = []steps.Step{steps.Prepare, steps.Confirm, steps.Cancel}
	stepWords   = []string{"prepare", "confirm", "cancel", "do", "undo", "final"}
	serviceKeys = append([]string{"url", "auth", "encoding", "headers", "holdFor", "requests"}, stepWords...)
)

// services reads the documents of a file as one mapping.
func (r *reader) services(documents []*node) map[string]*service {
	var entries []entry
	for _, document := range documents {
		for _, each := range r.entries(document, "a catalogue") {
			if each.key != "version" || !each.value.isScalar() {
				entries = append(entries, each)
			} else if !r.knowsVersion(each.value) {
				return nil // the rest may mean something else
			}
		}
	}
	services := map[string]*service{}
	lines := map[string]int{}
	for _, each := range entries {
		if line, repeated := lines[each.key]; repeated {
			r.fail(each.line, "the service %.60q is repeated; it is also on line %d", each.key, line)
		}
		lines[each.key] = each.line
		services[each.key] = r.service(each)
	}
	if len(services) == 0 {
		r.warn(1, "the catalogue describes no service")
	}
	return services
}

func (r *reader) knowsVersion(n *node) bool {
	version, err := strconv.Atoi(n.text)
	switch {
	case err != nil || version < 1:
		r.fail(n.line, "version must be a whole number, such as %d", Version)
	case version > Version:
		r.fail(n.line, "the catalogue is of version %d, and this release reads up to version %d: upgrade it",
			version, Version)
	default:
		return true
	}
	return false
}

func (r *reader) service(of entry) *service {
	before := len(r.problems)
	r.checkName(of, "a service")
	f := r.fields(of, "the service "+carrier.Printable(of.key), serviceKeys...)
	s := &service{name: of.key, base: r.baseURL(f), shape: r.shape(f), first: map[steps.Step]*request{}}
	if f.has("auth") {
		s.auth = r.auth(f.given["auth"])
	}
	switch encoding := r.text(f, "encoding"); encoding {
	case "", "json":
	case "form":
		s.isForm = true
	default:
		r.fail(f.value("encoding").line, "encoding must be json or form")
	}
	if holdFor := r.text(f, "holdFor"); holdFor != "" {
		if err := s.holdFor.UnmarshalText([]byte(holdFor)); err != nil {
			r.fail(f.value("holdFor").line, "holdFor: %v", err)
		} else if s.shape == steps.Final {
			r.fail(f.value("holdFor").line, "a final holds nothing, so it has no holdFor")
		}
	}
	r.requests(s, f)
	if len(r.problems) == before {
		r.check(s)
	}
	return s
}

func (r *reader) checkName(of entry, what string) {
	if of.key == "" || len(of.key) > steps.MaxNameBytes || carrier.Printable(of.key) != of.key {
		r.fail(of.line, "the name of %s must be printable, and have 1 to %d bytes", what, steps.MaxNameBytes)
	}
}

func (r *reader) baseURL(f fields) *url.URL {
	base := r.url(f, "url")
	if base == nil {
		return nil
	}
	if base.RawQuery != "" || base.ForceQuery {
		r.fail(f.value("url").line, "url may not have a query; put it in each call")
	}
	base.Path, base.RawPath = strings.TrimRight(base.Path, "/"), strings.TrimRight(base.RawPath, "/")
	return base
}

// url quotes nothing of a URL that is wrong, since it may hold a password.
func (r *reader) url(f fields, key string) *url.URL {
	text := r.requiredText(f, key)
	if text == "" {
		return nil
	}
	line := f.value(key).line
	u, err := url.Parse(text)
	switch {
	case strings.ContainsAny(text, "{}"):
		r.fail(line, "%s may not have a placeholder or a variable", key)
	case err != nil || defaultPorts[u.Scheme] == "" || u.Hostname() == "" || strings.ContainsAny(text, "# "):
		r.fail(line, "%s must be an http or https URL, with no space or fragment", key)
	case u.User != nil:
		r.fail(line, "%s may not hold a user name or password; give them under auth", key)
	default:
		ip, _ := netip.ParseAddr(u.Hostname()) // a name is no loopback address
		if u.Scheme == "http" && !ip.IsLoopback() && u.Hostname() != "localhost" {
			r.warn(line, "%s is not https, so credentials and data travel in the clear", key)
		}
		return u
	}
	return nil
}

// shape fails unless the service's steps make exactly one shape.
func (r *reader) shape(f fields) steps.Shape {
	shape := steps.Hold
	switch {
	case f.has("prepare") || f.has("confirm"):
	case f.has("do") || f.has("undo"):
		shape = steps.Booking
	case f.has("final"):
		shape = steps.Final
	}
	var own []string
	for _, step := range allSteps {
		own = append(own, shape.Name(step))
	}
	for _, word := range stepWords {
		switch isOwn := slices.Contains(own, word); {
		case isOwn && word != "prepare":
			r.require(f, word)
		case !isOwn && f.has(word):
			r.fail(f.given[word].line, "%s does not go with the other steps: give prepare, confirm and cancel, "+
				"or do and undo, or final alone", word)
		}
	}
	return shape
}

func (r *reader) requests(s *service, f fields) {
	shared := r.headers(s, f.value("headers"))
	for _, step := range allSteps {
		if word := s.shape.Name(step); f.has(word) {
			s.first[step] = r.request(s, f.given[word], shared)
			s.requests = append(s.requests, s.first[step])
		}
	}
	for at, each := range r.entries(f.value("requests"), "requests") {
		r.checkName(each, "a request")
		if slices.Contains(stepWords, each.key) {
			r.fail(each.line, "%s is the name of a step; give this request another", each.key)
		}
		if at == maxRequests {
			r.fail(each.line, "this exceeds the limit of %d requests for a service", maxRequests)
			return
		}
		s.requests = append(s.requests, r.request(s, each, shared))
	}
}
