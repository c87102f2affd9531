// Package listing finds and counts transactions. It reads Temporal's index of workflows and their memos,
// so it needs no search attribute, no worker and no query of each workflow.
package listing

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
)

const (
	// DefaultLimit fills a screen.
	DefaultLimit = 50
	// MaxLimit is also the most nodes that one call looks up.
	MaxLimit = 500
	// MaxSearchBytes bounds Filter.Search, which may be a whole workflow ID.
	MaxSearchBytes = 800
	// MaxKeyBytes bounds Filter.Key, which has to fit in a URL.
	MaxKeyBytes = 16 << 10
	// maxScannedRuns bounds the memos that one call reads in search of rows that match.
	maxScannedRuns = 10_000
	// pageTimeout ends a page early when look-ups are slow, as they are behind a codec server.
	pageTimeout = 4 * time.Second
	// concurrentLookups leaves most of Temporal's capacity to transactions.
	concurrentLookups = 16
)

// Lister lists the nodes that a gateway reaches. It is safe for concurrent use.
type Lister struct {
	gateway    *gateway.Gateway
	taskQueues *taskQueues
}

// New returns a Lister.
func New(g *gateway.Gateway) *Lister {
	return &Lister{gateway: g, taskQueues: &taskQueues{client: g.Temporal(), byName: map[string]taskQueueState{}}}
}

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
	// StoppedAt is set if the page is short because the call had done its share of work. It is when the
	// last run that was looked at had started.
	StoppedAt time.Time `json:"stoppedAt,omitzero"`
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
		lister: l, filter: f, text: view.Fold(strings.TrimSpace(f.Search)), at: at, rows: []Row{}, limit: cmp.Or(f.Limit, DefaultLimit),
		batches: map[batchRequest]batchResponse{}, until: time.Now().Add(pageTimeout),
	}
	if err := s.fill(ctx); err != nil {
		return Page{}, fmt.Errorf("listing transactions: %w", err)
	}
	page := Page{Rows: s.rows}
	if s.ended() {
		return page, nil
	}
	if len(s.rows) < s.limit {
		page.StoppedAt = s.reached
	}
	page.Next, err = s.at.page()
	return page, err
}
