// Package listing finds and counts transactions. It reads Temporal's index of workflows and their memos,
// so it needs no search attribute, no worker and no query of each workflow.
package listing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
)

const (
	// DefaultLimit fills a screen.
	DefaultLimit = 50
	// MaxLimit is the most rows on a page.
	MaxLimit = 500
	// MaxSearchBytes bounds Filter.Search, which may be a whole workflow ID.
	MaxSearchBytes = 800
	// MaxKeyBytes bounds Filter.Key, which has to fit in a URL.
	MaxKeyBytes = 16 << 10
	// maxScannedRuns bounds the memos that one call reads in search of rows that match.
	// A list of those that need attention passes each run twice, and has to reach all that Counts does.
	maxScannedRuns = 2*maxCountedRuns + 10_000
	// maxLookups bounds the nodes whose other runs one call looks up, once it has a row to show.
	maxLookups = 2 * MaxLimit
	// pageTimeout is how long a call goes on asking workflows for what their memos do not say.
	pageTimeout = 4 * time.Second
	// A slow index or codec ends a page after scanTimeout, or after emptyScanTimeout if it has no row yet.
	scanTimeout, emptyScanTimeout = 8 * time.Second, 20 * time.Second
	// concurrentLookups leaves most of Temporal's capacity to transactions.
	concurrentLookups = 16
)

// Lister lists the nodes that a gateway reaches. It is safe for concurrent use.
type Lister struct {
	gateway    *gateway.Gateway
	taskQueues *taskQueues
	// maxScanned is maxScannedRuns, but in tests.
	maxScanned int
}

// New returns a Lister.
func New(g *gateway.Gateway) *Lister {
	queues := &taskQueues{client: g.Temporal(), byName: map[string]taskQueueState{}}
	return &Lister{gateway: g, taskQueues: queues, maxScanned: maxScannedRuns}
}

// Row is one node in a list.
type Row struct {
	// ID is the superior-identifier.
	ID string `json:"id"`
	payload.Summary
	// Open says that the node's workflow is running. Otherwise Closed says since when it is not.
	Open   bool      `json:"open"`
	Closed time.Time `json:"closed,omitzero"`
	// Matched says why a search has found the node.
	Matched []view.Term `json:"matched,omitempty"`
}

// Page is one page of a list.
type Page struct {
	Rows []Row `json:"rows"`
	// Next is the Filter.Page that continues the list. There is a row to continue with, unless StoppedAt is set.
	Next string `json:"next,omitempty"`
	// StoppedAt says that the call has done its share of work, and does not know whether more rows follow. It is when
	// the last run that was looked at had started.
	StoppedAt time.Time `json:"stoppedAt,omitzero"`
	// PartlySearched counts the nodes that did not match by their first Inferiors, and whose others were not searched.
	PartlySearched int `json:"partlySearched,omitempty"`
}

// List returns a page of nodes: the open and the unresolved, newest first, and then the closed, latest
// first. Alarms come before them all, and among those that need attention the mixed come next.
//
// A node that exists at the first page shows on one page only, even if it closes or runs again meanwhile.
// A Filter that makes no sense is a *gateway.RefusalError.
func (l *Lister) List(ctx context.Context, f Filter) (Page, error) {
	if err := f.check(); err != nil {
		return Page{}, err
	}
	at, err := openCursor(f)
	if err != nil {
		return Page{}, err
	}
	s := &scan{
		lister: l, filter: f, words: wordsOf(f.Search), at: at, rows: []Row{}, limit: cmp.Or(f.Limit, DefaultLimit),
		batches: map[batchRequest]batchResponse{}, began: time.Now(), until: time.Now().Add(pageTimeout),
	}
	if err := s.fill(ctx); err != nil {
		return Page{}, listingError(err)
	}
	page := Page{Rows: s.rows, PartlySearched: int(s.partlySearched.Load())}
	if s.ended() {
		return page, nil
	}
	if !s.hasMore {
		page.StoppedAt = s.reached
	}
	page.Next, err = s.at.page()
	return page, err
}

// listingError tells a query that Temporal refuses, and will refuse again, from an outage.
func listingError(err error) error {
	if invalid, ok := errors.AsType[*serviceerror.InvalidArgument](err); ok {
		return &gateway.RefusalError{Reason: fmt.Sprintf("Temporal refuses this query: %.300s", invalid.Message)}
	}
	if _, denied := errors.AsType[*serviceerror.PermissionDenied](err); denied {
		return &gateway.RefusalError{Reason: "Temporal does not allow this coordinator to list the namespace's workflows"}
	}
	return fmt.Errorf("listing transactions: %w", err)
}
