package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/protocol"
)

// maxIDBytes is the longest workflow ID that Temporal takes.
const maxIDBytes = 1000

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
		p.reject("the query cannot be read: %.200v", err)
	}
	for name := range values {
		if !slices.Contains(names, name) {
			p.reject("%.40q is not a parameter here: use %s", name, strings.Join(names, ", "))
		}
	}
	return p
}

func (p *parameters) reject(format string, args ...any) {
	p.err = cmp.Or[error](p.err, refuse(http.StatusBadRequest, format, args...))
}

// node returns the superior-identifier for whichever identifier was given.
func (p *parameters) node() string {
	id := p.Get("id")
	if id == "" || len(id) > maxIDBytes || !utf8.ValidString(id) {
		p.reject("id must be a transaction's identifier, of at most %d bytes", maxIDBytes)
	}
	return protocol.Locate(id)
}

func (p *parameters) flag(name string) bool {
	return parse(p, name, "true or false", strconv.ParseBool)
}

func (p *parameters) count(name string) int {
	return int(parse(p, name, "a whole number", func(text string) (uint64, error) { return strconv.ParseUint(text, 10, 31) }))
}

func (p *parameters) duration(name string) time.Duration {
	return parse(p, name, "a duration such as 90s or 24h", time.ParseDuration)
}

func parse[T any](p *parameters, name, expected string, read func(string) (T, error)) (value T) {
	if p.Get(name) == "" {
		return value
	}
	value, err := read(p.Get(name))
	if err != nil {
		p.reject("%s must be %s, not %.40q", name, expected, p.Get(name))
	}
	return value
}
