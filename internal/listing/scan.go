package listing

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// scan is the work of one call to List.
type scan struct {
	lister *Lister
	filter Filter
	// words is the filter's Search, and narrowing the condition that has the index look for it.
	words     words
	narrowing string
	at        cursor
	rows      []Row
	limit     int
	// hasMore says that a row has been found for which the page has no room. The cursor is still before it.
	hasMore bool
	// batches holds what the index has answered, for the second round of a list that has mixed outcomes first.
	batches map[batchRequest]batchResponse

	scanned, lookups, deepSearches int
	partlySearched                 atomic.Int64
	// reached is the time of the last run passed.
	reached time.Time
	// until is when the scan stops asking workflows.
	began, until time.Time
}

// fill adds rows until one does not fit, the list has ended, or the call has done its share of work.
func (s *scan) fill(ctx context.Context) (err error) {
	if !s.at.PastLeading {
		if err := s.addLeadingRows(ctx); err != nil {
			return err
		}
	}
	if len(s.words) > 0 && !s.ended() && !s.hasMore {
		if s.narrowing, err = s.lister.narrowingFor(ctx, s.words); err != nil {
			return err
		}
	}
	for !s.ended() && !s.full() {
		if err := s.advance(ctx); err != nil {
			return err
		}
		if !s.filter.has(s.at.Part) && s.filter.hasMixedFirst() && !s.at.PastMixed {
			s.at = s.at.enter(openPart, nil)
			s.at.PastMixed = true
		}
	}
	return nil
}

func (s *scan) addLeadingRows(ctx context.Context) error {
	rows, err := s.leadingRows(ctx)
	if err != nil {
		return err
	}
	hidden, err := s.hiddenRows(ctx)
	if err != nil {
		return err
	}
	for _, row := range append(rows, hidden...) {
		if slices.Contains(s.at.Leading, row.ID) || !s.filter.matches(row, s.at.Now) {
			continue
		}
		if s.hasMore = len(s.rows) == s.limit; s.hasMore {
			return nil
		}
		s.rows = append(s.rows, row)
		s.at.Leading = append(s.at.Leading, row.ID)
	}
	s.at.PastLeading = true
	return nil
}

func (s *scan) ended() bool {
	return s.at.PastLeading && (s.filter.Key != "" || !s.filter.has(s.at.Part))
}

// full is false until a row has been added or a run passed, so that every page gets further.
func (s *scan) full() bool {
	hasWorked := s.scanned >= s.lister.maxScanned || len(s.rows) > 0 && s.lookups >= maxLookups
	return s.hasMore || hasWorked || s.scanned > 0 && s.isLate()
}

func (s *scan) isLate() bool {
	if len(s.rows) == 0 {
		return time.Since(s.began) > emptyScanTimeout
	}
	return time.Since(s.began) > scanTimeout
}

// advance moves the cursor over one batch of runs, or over as many of them as fit on the page.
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
		candidates, passed := s.candidates(ctx, runs)
		rows, err := s.rowsFor(ctx, candidates)
		if err != nil {
			return err
		}
		rows = slices.DeleteFunc(rows, func(row Row) bool {
			return row.ID == "" || !s.wants(row) || len(s.words) > 0 && row.Matched == nil
		})
		if s.hasMore = len(s.rows)+len(rows) > s.limit; s.hasMore {
			return nil
		}
		s.rows = append(s.rows, rows...)
		s.scanned += passed
		s.lookups += len(candidates)
		s.at.Last = runs[passed-1].position
		s.reached = s.at.Last.Started
		runs = runs[passed:]
	}
	s.at = after
	return nil
}

// candidates takes the first runs that may match, no more than fit on the page. For a full page it takes one.
func (s *scan) candidates(ctx context.Context, runs []listedRun) (found []listedRun, passed int) {
	for len(found) < max(s.limit-len(s.rows), 1) && passed < len(runs) && (passed == 0 || !s.isLate()) {
		// The zero time keeps it from asking the workflow.
		row := s.lister.rowOf(ctx, runs[passed], time.Time{})
		if row.State == btpxml.StateUnknown || s.wants(row) && s.mayMatch(row) {
			found = append(found, runs[passed])
		}
		passed++
	}
	return found, passed
}

// wants tells whether a row from the index belongs in the list at this point, if it matches the search.
func (s *scan) wants(row Row) bool {
	if s.filter.hasMixedFirst() && (row.Outcome == btp.Mixed) == s.at.PastMixed {
		return false
	}
	return s.filter.matches(row, s.at.Now) && !slices.Contains(s.at.Leading, row.ID)
}
