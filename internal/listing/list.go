// Package listing finds and counts transactions. It reads Temporal's index of workflows and their memos,
// so a cluster needs no search attribute.
package listing

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
)

const (
	// DefaultLimit fills a screen.
	DefaultLimit = 50
	// MaxLimit is also the most nodes that one call looks up, at a few requests to Temporal each.
	MaxLimit = 500
	// maxScannedRuns bounds the memos that one call reads in search of rows that match.
	maxScannedRuns = 10_000
	// pageTimeout ends a page early when look-ups are slow, as they are while no worker runs.
	pageTimeout = 4 * time.Second
	// concurrentLookups leaves most of a worker's slots to transactions.
	concurrentLookups = 16
)

// Lister lists the nodes that a gateway reaches. It is safe for concurrent use.
type Lister struct{ gateway *gateway.Gateway }

// New returns a Lister.
func New(g *gateway.Gateway) *Lister { return &Lister{gateway: g} }

// Row is one node in a list.
type Row struct {
	// ID is the superior-identifier.
	ID string `json:"id"`
	payload.Summary
	// Open says that the node's workflow is running. Otherwise Closed says since when it is not.
	Open   bool      `json:"open"`
	Closed time.Time `json:"closed,omitzero"`
}

// Page is one page of a list.
type Page struct {
	Rows []Row `json:"rows"`
	// Next is the Filter.Page that continues the list. A call does a bounded amount of work, so a page
	// may be short or even empty: only an empty Next ends the list.
	Next string `json:"next,omitempty"`
}

// List returns a page of nodes: the open and the unresolved, newest first, and then the closed, latest
// first. A node that exists at the first page shows on one page only, even if it closes or runs again
// meanwhile. A Filter that makes no sense is a *gateway.RefusalError.
func (l *Lister) List(ctx context.Context, f Filter) (Page, error) {
	if err := f.check(); err != nil {
		return Page{}, err
	}
	at, err := openCursor(f)
	if err != nil {
		return Page{}, err
	}
	s := &scan{lister: l, filter: f, at: at, rows: []Row{}, limit: cmp.Or(f.Limit, DefaultLimit), until: time.Now().Add(pageTimeout)}
	for f.has(s.at.Part) && !s.full() {
		if err := s.advance(ctx); err != nil {
			return Page{}, fmt.Errorf("listing transactions: %w", err)
		}
	}
	if !f.has(s.at.Part) {
		return Page{Rows: s.rows}, nil
	}
	next, err := s.at.page()
	return Page{Rows: s.rows, Next: next}, err
}

// scan is the work of one call to List.
type scan struct {
	lister *Lister
	filter Filter
	at     cursor
	rows   []Row
	limit  int

	scanned, lookups int
	until            time.Time
}

// full is false until a run has been passed, so that every page gets further.
func (s *scan) full() bool {
	return len(s.rows) >= s.limit || s.lookups >= MaxLimit || s.scanned >= maxScannedRuns ||
		(s.scanned > 0 && time.Now().After(s.until))
}

// advance moves the cursor over one batch of runs, or over as many of them as the page has room for.
func (s *scan) advance(ctx context.Context) error {
	fetch := s.closedRuns
	if s.at.Part == openPart {
		fetch = s.openRuns
	}
	runs, after, err := fetch(ctx)
	if err != nil {
		return err
	}
	for len(runs) > 0 {
		if s.full() {
			return nil
		}
		candidates, passed := s.candidates(runs)
		rows, err := s.lookUp(ctx, candidates)
		if err != nil {
			return err
		}
		s.rows, s.scanned, s.lookups = append(s.rows, rows...), s.scanned+passed, s.lookups+len(candidates)
		s.at.Last, runs = runs[passed-1].mark, runs[passed:]
	}
	s.at = after
	return nil
}

// candidates takes the first runs that may match, no more than can be looked up at once and shown.
func (s *scan) candidates(runs []listedRun) (found []listedRun, passed int) {
	room := min(s.limit-len(s.rows), concurrentLookups)
	for ; passed < len(runs) && len(found) < room; passed++ {
		if s.filter.mayMatch(runs[passed], s.at.Now) {
			found = append(found, runs[passed])
		}
	}
	return found, passed
}

// lookUp returns the rows that the runs stand for, in their order.
func (s *scan) lookUp(ctx context.Context, runs []listedRun) ([]Row, error) {
	rows, errs := make([]Row, len(runs)), make([]error, len(runs))
	var group sync.WaitGroup
	for at, run := range runs {
		group.Go(func() { rows[at], errs[at] = s.rowFor(ctx, run) })
	}
	group.Wait()
	return slices.DeleteFunc(rows, func(r Row) bool { return r.ID == "" || !s.filter.matches(r, s.at.Now) }), cmp.Or(errs...)
}
