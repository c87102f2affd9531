package listing

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
)

// The conditions are all that both the embedded store and a cluster without custom search attributes take.
const (
	isNode             = "WorkflowType = '" + payload.NodeWorkflow + "'"
	isNodeOrUnresolved = "WorkflowType IN ('" + payload.NodeWorkflow + "', '" + payload.UnresolvedWorkflow + "')"
	isRunning          = "ExecutionStatus = 'Running'"
	isNotContinued     = "ExecutionStatus != 'ContinuedAsNew'"
)

// interruptions are asked for one by one: given them all at once, SQLite reads every closed run.
var interruptions = []string{
	"ExecutionStatus = 'Terminated'", "ExecutionStatus = 'Failed'", "ExecutionStatus = 'TimedOut'", "ExecutionStatus = 'Canceled'",
}

const (
	// maxBatch is the largest page that a cluster gives by default.
	maxBatch = 1000
	// spareRuns lets a small batch fill a page even if a few of its runs stand for no row.
	spareRuns = 16
	// maxClosedMeanwhile bounds the runs that were open at the first page and have closed since.
	maxClosedMeanwhile = 50_000
	// clockSkew is how far a node's own record of its beginning may be ahead of its run's start.
	clockSkew = time.Minute
	// afterEveryRunID sorts after any UUID.
	afterEveryRunID = "~"
)

var errStalePage = &gateway.RefusalError{Reason: "too much has closed since the list began: start from the first page, and check this machine's clock"}

func timeIs(fieldAndOperator string, t time.Time) string {
	return fieldAndOperator + " '" + t.UTC().Format(time.RFC3339Nano) + "'"
}

func allOf(conditions ...string) string {
	return strings.Join(slices.DeleteFunc(conditions, func(c string) bool { return c == "" }), " AND ")
}

// batch returns one page of Temporal's index, and the token of the next.
func (l *Lister) batch(ctx context.Context, condition string, size int, token []byte) ([]listedRun, []byte, error) {
	page, err := l.gateway.Temporal().ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{
		Query: condition, PageSize: int32(min(size, maxBatch)), NextPageToken: token,
	})
	runs := make([]listedRun, len(page.GetExecutions()))
	for at, info := range page.GetExecutions() {
		runs[at] = l.listed(info)
	}
	return runs, page.GetNextPageToken(), err
}

type batchRequest struct {
	condition, token string
	size             int
}

type batchResponse struct {
	runs []listedRun
	next []byte
}

// batch is Lister.batch for the runs that the scan's search may find. It asks nothing twice.
func (s *scan) batch(ctx context.Context, condition string, size int, token []byte) ([]listedRun, []byte, error) {
	request := batchRequest{condition: condition, token: string(token), size: size}
	response, known := s.batches[request]
	if !known {
		var err error
		if response.runs, response.next, err = s.lister.batch(ctx, allOf(condition, s.narrowing), size, token); err != nil {
			return nil, nil, err
		}
		if s.filter.hasMixedFirst() {
			s.batches[request] = response
		}
	}
	return slices.Clone(response.runs), response.next, nil
}

type batchReader func(ctx context.Context, condition string, size int, token []byte) ([]listedRun, []byte, error)

// gather returns the runs that meet a condition, stopping once it has the most that were asked for.
func gather(ctx context.Context, batch batchReader, condition string, most int) (runs []listedRun, whole bool, err error) {
	for token := []byte(nil); !whole && len(runs) < most; whole = len(token) == 0 {
		var more []listedRun
		if more, token, err = batch(ctx, condition, most, token); err != nil {
			return nil, false, err
		}
		runs = append(runs, more...)
	}
	return runs, whole, nil
}

// batchSize is small while nearly every run is likely to be a row.
func (s *scan) batchSize() int {
	if f := s.filter; s.scanned <= s.limit && !f.Attention && f.OlderThan == 0 && (len(s.words) == 0 || s.narrowing != "") {
		return s.limit + spareRuns
	}
	return maxBatch
}

// recent narrows a query by NewerThan. OlderThan cannot narrow one: an old node may have a new run.
func (s *scan) recent(field string) string {
	if s.filter.NewerThan == 0 {
		return ""
	}
	return timeIs(field+" >=", s.at.Now.Add(-s.filter.NewerThan).Add(-clockSkew))
}

// openRuns returns the next runs of the open part, and the cursor past them. It takes a batch of those
// still running, and merges in those that started in the same span and have closed since the horizon.
func (s *scan) openRuns(ctx context.Context) ([]listedRun, cursor, error) {
	span := allOf(isNodeOrUnresolved, s.recent("StartTime"))
	if s.at.Last.RunID != "" {
		span = allOf(span, timeIs("StartTime <=", s.at.Last.Started))
	}
	runs, whole, err := gather(ctx, s.batch, allOf(span, isRunning), s.batchSize())
	if err != nil {
		return nil, cursor{}, err
	}
	missing := []string{timeIs("CloseTime >", s.at.horizon())}
	if !whole {
		oldest := runs[len(runs)-1].Started
		span = allOf(span, timeIs("StartTime >=", oldest))
		// The batch may have ended among runs that started at the same instant.
		missing = slices.Insert(missing, 0, allOf(isRunning, timeIs("StartTime <=", oldest)))
	}
	for _, condition := range missing {
		more, all, err := gather(ctx, s.batch, allOf(span, condition), maxClosedMeanwhile)
		if err != nil || !all {
			return nil, cursor{}, cmp.Or[error](err, errStalePage)
		}
		runs = append(more, runs...)
	}
	runs, after := s.order(runs, whole)
	return runs, after, nil
}

// order sorts a span of the open part, drops the runs already passed, and returns the cursor past it.
func (s *scan) order(runs []listedRun, lastSpan bool) ([]listedRun, cursor) {
	slices.SortStableFunc(runs, func(a, b listedRun) int { return newestFirst(a.position, b.position) })
	runs = slices.CompactFunc(runs, func(a, b listedRun) bool { return a.RunID == b.RunID })
	if last := s.at.Last; last.RunID == "" && !s.at.PastMixed && len(runs) > 0 && runs[0].Started.After(s.at.Newest) {
		s.at.Newest = runs[0].Started
	}
	after := s.at
	if lastSpan {
		after = after.enter(closedPart, nil)
	} else {
		// Stepping below the instant gets further even if a whole batch started at it.
		after.Last = position{Started: runs[len(runs)-1].Started.Add(-time.Nanosecond), RunID: afterEveryRunID}
	}
	passed := func(r listedRun) bool { return s.at.Last.RunID != "" && newestFirst(r.position, s.at.Last) <= 0 }
	return slices.DeleteFunc(runs, passed), after
}

// closedRuns returns the next runs of the closed part, and the cursor past them.
func (s *scan) closedRuns(ctx context.Context) ([]listedRun, cursor, error) {
	status := s.filter.closedStatuses()[s.at.Part-closedPart]
	condition := allOf(isNodeOrUnresolved, status, timeIs("CloseTime <=", s.at.horizon()), s.recent("CloseTime"))
	runs, next, err := s.batch(ctx, condition, s.batchSize(), s.at.Batch)
	if _, invalid := errors.AsType[*serviceerror.InvalidArgument](err); invalid && len(s.at.Batch) > 0 {
		return nil, cursor{}, errBadPage
	}
	after := s.at.enter(s.at.Part, next)
	if len(next) == 0 {
		after.Part++
	}
	unseen := pastPosition(runs, s.at.Last)
	if len(unseen) == 0 && len(next) > 0 {
		after.Last = s.at.Last // an earlier page took a larger batch, so the position may lie further on
	}
	return unseen, after, err
}

// pastPosition drops the closed runs up to a position, whose own run may have been deleted.
func pastPosition(runs []listedRun, last position) []listedRun {
	if last.RunID == "" {
		return runs
	}
	if at := slices.IndexFunc(runs, func(r listedRun) bool { return r.RunID == last.RunID }); at >= 0 {
		return runs[at+1:]
	}
	return slices.DeleteFunc(runs, func(r listedRun) bool {
		return cmp.Or(r.Closed.Compare(last.Closed), r.Started.Compare(last.Started)) >= 0
	})
}
