// Package catalogue makes the HTTP calls of steps, and reads what their answers mean.
//
// An operator describes each API once, in a YAML file: its requests, and rules that say what state an answer
// leaves the hold in. Load reads and checks that file. A Caller sends the requests, for those services and for
// plain URLs, whose rules are built in. Nothing here runs in a workflow, so an edit of the file cannot break a
// replay: a node knows a service only by its steps.ServiceInfo.
package catalogue

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/textfile"
)

// Version is the newest version of the format that this program reads.
//
// A file that states none is of version 1, for ever. A later release may add keys to a version, since an older one
// refuses a key that it does not know. It must not change what a file means, or refuse one that was accepted: that
// takes a new version, beside which the old ones are still read. testdata/version-1.yaml guards this.
const Version = 1

// Catalogue is the services of one file. It is safe for concurrent use. A nil *Catalogue has none.
type Catalogue struct {
	services map[string]*service
	// Warnings names what is allowed but unsafe, in the order of the file.
	Warnings []Problem
}

// service is one API.
type service struct {
	name string
	// base has no query, and its path does not end in a slash.
	base    *url.URL
	auth    authenticator
	isForm  bool
	holdFor steps.Duration
	shape   steps.Shape
	// first holds the request with which each step begins.
	first map[steps.Step]*request
	// requests holds those, and the ones that only a rule leads to, in the order of the file.
	requests []*request
}

// request is one HTTP request of a service, with what to make of its answer.
type request struct {
	name   string
	line   int
	method string
	target target
	// headers includes the service's own.
	headers []header
	// body is nil if there is none.
	body  bodyTemplate
	picks []fieldPick
	rules []*rule
	// placeholders lists all that target, headers and body hold.
	placeholders []placeholder
}

// Problem is a mistake in a catalogue, or a warning about it.
type Problem struct {
	Line int
	Text string
}

// String returns the line and the text.
func (p Problem) String() string { return fmt.Sprintf("line %d: %s", p.Line, p.Text) }

// Error lists what is wrong with a catalogue, in the order of the file. It quotes no credential.
type Error struct {
	File     string
	Problems []Problem
}

func (e *Error) Error() string {
	var lines []string
	for _, problem := range e.Problems[:min(len(e.Problems), maxProblemsInError)] {
		lines = append(lines, problem.String())
	}
	if more := len(e.Problems) - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return e.File + ", " + strings.Join(lines, "; ")
}

// Load reads and checks a file. A mistake in its YAML or in what that says gives an *Error.
func Load(path string) (*Catalogue, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > MaxFileBytes {
		return nil, fmt.Errorf("%s exceeds the limit of %d bytes for a catalogue", path, MaxFileBytes)
	}
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse is Load for the text of a file. The path is for errors, and for the secrets' files beside it.
func Parse(path, text string) (*Catalogue, error) {
	if len(text) > MaxFileBytes {
		return nil, fmt.Errorf("%s exceeds the limit of %d bytes for a catalogue", path, MaxFileBytes)
	}
	folder, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	r := &reader{folder: folder}
	services := r.services(r.parseYAML(text))
	if len(r.problems) > 0 {
		return nil, &Error{File: path, Problems: inOrder(r.problems)}
	}
	return &Catalogue{services: services, Warnings: inOrder(r.warnings)}, nil
}

// inOrder also drops repeats, which an alias or a service's headers lead to.
func inOrder(problems []Problem) []Problem {
	slices.SortFunc(problems, func(a, b Problem) int { return cmp.Or(a.Line-b.Line, cmp.Compare(a.Text, b.Text)) })
	return slices.Compact(problems)
}

// Services returns what a node has to know of each service, by name.
func (c *Catalogue) Services() steps.Services {
	if c == nil {
		return nil
	}
	infos := steps.Services{}
	for name, s := range c.services {
		infos[name] = s.info()
	}
	return infos
}

func (c *Catalogue) find(name string) *service {
	if c == nil {
		return nil
	}
	return c.services[name]
}

func (s *service) info() steps.ServiceInfo {
	info := steps.ServiceInfo{
		Shape: s.shape, HasPrepare: s.first[steps.Prepare] != nil, HoldFor: s.holdFor,
		Origin: s.base.Scheme + "://" + s.base.Host,
	}
	for _, step := range []steps.Step{steps.Confirm, steps.Cancel} {
		if slices.ContainsFunc(s.chainOf(step), func(r *request) bool { return r.uses(termsSource) }) {
			info.TermsIn = append(info.TermsIn, step)
		}
	}
	return info
}

// offerFields returns the fields of the offer that some request uses.
func (s *service) offerFields() (fields []string) {
	for _, r := range s.requests {
		for _, p := range r.placeholders {
			if p.source == offerSource && !slices.Contains(fields, p.field()) {
				fields = append(fields, p.field())
			}
		}
	}
	return fields
}

// request returns nil if the service has none of that name.
func (s *service) request(name string) *request {
	for _, r := range s.requests {
		if r.name == name {
			return r
		}
	}
	return nil
}

// isKeyless tells whether the service could not tell a repeated prepare from a new one.
func (s *service) isKeyless() bool {
	prepare := s.first[steps.Prepare]
	return prepare != nil && !prepare.uses(keySource) && !prepare.uses(refSource)
}

// turnsIntoCancel tells whether a rule ends a step's chain, so that the node sends the cancel as a step of its own.
func (s *service) turnsIntoCancel(step steps.Step, matched *rule) bool {
	return step == steps.Prepare && matched.next != nil && matched.next == s.first[steps.Cancel]
}

// chainOf returns each request that a step may send.
func (s *service) chainOf(step steps.Step) []*request {
	if s.first[step] == nil {
		return nil
	}
	return reachable(s.first[step], func(each *rule) bool { return !s.turnsIntoCancel(step, each) })
}

// reachable returns a request, and all that it leads to by the rules that may be followed.
func reachable(from *request, follows func(*rule) bool) []*request {
	found := []*request{from}
	for at := 0; at < len(found); at++ {
		for _, each := range found[at].rules {
			if each.next != nil && follows(each) && !slices.Contains(found, each.next) {
				found = append(found, each.next)
			}
		}
	}
	return found
}

func (r *request) uses(s source) bool {
	return slices.ContainsFunc(r.placeholders, func(p placeholder) bool { return p.source == s })
}

func (r *request) picksField(name string) bool {
	return slices.ContainsFunc(r.picks, func(p fieldPick) bool { return p.field == name })
}
