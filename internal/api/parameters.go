package api

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/steps"
)

// parameters reads a request's query, and keeps the first thing that is wrong with it.
type parameters struct {
	url.Values
	err error
}

// readParameters refuses an unknown name, so that a misspelt filter does not pass for none.
func readParameters(r *http.Request, names ...string) *parameters {
	values, err := url.ParseQuery(r.URL.RawQuery)
	p := &parameters{Values: values}
	if err != nil {
		p.reject(refuse(http.StatusBadRequest, "the query cannot be read: %.200v", err))
	}
	for name := range values {
		if !slices.Contains(names, name) {
			p.reject(refuseField(fmt.Sprintf("%.40s", name), "is not a parameter of this route, which takes %s", cmp.Or(strings.Join(names, ", "), "none")))
		}
	}
	return p
}

func (p *parameters) reject(problem *Problem) {
	p.err = cmp.Or[error](p.err, problem)
}

func (p *parameters) flag(name string) bool {
	return parse(p, name, "true or false", strconv.ParseBool)
}

func (p *parameters) count(name string) int {
	return int(parse(p, name, "a whole number", func(text string) (uint64, error) { return strconv.ParseUint(text, 10, 31) }))
}

func (p *parameters) duration(name string) time.Duration {
	return parse(p, name, "a duration such as 90s, 12h or 30d", steps.ParseDuration)
}

func parse[T any](p *parameters, name, expected string, read func(string) (T, error)) (value T) {
	if p.Get(name) == "" {
		return value
	}
	value, err := read(p.Get(name))
	if err != nil {
		p.reject(refuseField(name, "must be %s, not %.40q", expected, p.Get(name)))
	}
	return value
}
