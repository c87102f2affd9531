package api

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/listing"
)

func (s *server) list(r *http.Request) (listing.Page, error) {
	p := readParameters(r, "state", "attention", "olderThan", "newerThan", "search", "key", "limit", "page")
	filter := listing.Filter{
		State: p.Get("state"), Attention: p.flag("attention"), OlderThan: p.duration("olderThan"),
		NewerThan: p.duration("newerThan"), Search: p.Get("search"), Key: p.Get("key"), Limit: p.count("limit"), Page: p.Get("page"),
	}
	if filter.State != "" && !slices.Contains(listing.FilterStates(), filter.State) {
		p.reject(refuseField("state", "%.40q is not a state: use one of %s", filter.State, strings.Join(listing.FilterStates(), ", ")))
	}
	if filter.Limit > listing.MaxLimit {
		p.reject(refuseField("limit", "must be from 1 to %d: ask for the next page to get more", listing.MaxLimit))
	}
	if len(filter.Search) > listing.MaxSearchBytes || !utf8.ValidString(filter.Search) {
		p.reject(refuseField("search", "must be UTF-8 text of at most %d bytes", listing.MaxSearchBytes))
	}
	if len(filter.Key) > listing.MaxKeyBytes {
		p.reject(refuseField("key", "exceeds the limit of %d bytes", listing.MaxKeyBytes))
	}
	if p.err != nil {
		return listing.Page{}, p.err
	}
	return s.lister.List(r.Context(), filter)
}

// ListQuery returns the parameters that list reads as the filter.
func ListQuery(f listing.Filter) url.Values {
	return url.Values{
		"state":     {f.State},
		"attention": {strconv.FormatBool(f.Attention)},
		"olderThan": {f.OlderThan.String()},
		"newerThan": {f.NewerThan.String()},
		"search":    {f.Search},
		"key":       {f.Key},
		"limit":     {strconv.Itoa(f.Limit)},
		"page":      {f.Page},
	}
}
