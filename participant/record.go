package participant

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// A record's version is that of the oldest release that can read it, so that replicas of two releases
// can share a database. The first release refuses the row of lost work, and answers "inaccessible" for it.
const (
	recordVersion     = 1
	lostRecordVersion = 2
)

// The values of the state column that are not status-values.
const (
	lostState       = "lost"
	duplicatedState = "duplicated"
	failingState    = "failing"
	resolvedState   = "resolved"
)

// record is what a row holds. The zero record stands for no row.
type record struct {
	Version int `json:"version"`
	// Inferior is nil for lost work, and in a row by which the first release blocked an identifier.
	Inferior *protocol.Inferior `json:"inferior,omitempty"`
	workData
	// Lost says that the row was made when a Superior asked about work whose own row was missing.
	Lost bool `json:"lost,omitempty"`

	// Origin is a digest of the request or document that made the row, to recognise its repeats.
	Origin string `json:"origin,omitempty"`
	// Shared says that a repeated request has been given this work too.
	Shared bool `json:"shared,omitempty"`
	// Intent says that Join is about to run Prepare. Nothing is sent until it has, or has died.
	Intent bool `json:"intent,omitempty"`

	// Retry is when the background takes up the present task, which has had so many Tries. Error is
	// why the last one failed.
	Retry time.Time `json:"retry,omitzero"`
	Tries int       `json:"tries,omitempty"`
	Error string    `json:"error,omitempty"`

	Resolved bool      `json:"resolved,omitempty"`
	Ended    time.Time `json:"ended,omitzero"`
}

// workData is the application's part of a record, which goes with it on a move.
type workData struct {
	Data        json.RawMessage   `json:"data,omitempty"`
	Context     btpxml.Qualifiers `json:"context,omitempty"`
	Prepared    bool              `json:"prepared,omitempty"`
	Traceparent string            `json:"traceparent,omitempty"`
}

func decodeRecord(text string) (record, error) {
	var r record
	err := json.Unmarshal([]byte(text), &r)
	switch {
	case r.Version > lostRecordVersion, r.Inferior != nil && r.Inferior.Version > protocol.Version:
		return record{}, fmt.Errorf("%w: a newer release wrote it", errUnreadable)
	case err != nil:
		return record{}, fmt.Errorf("%w: %w", errUnreadable, err)
	case r.Version < 1:
		return record{}, fmt.Errorf("%w: it has no version", errUnreadable)
	}
	if r.Inferior != nil {
		r.Inferior.Revised = true // no row has to replay, so those of the first release take today's rules
	}
	return r, nil
}

func (r *record) exists() bool { return r.Version != 0 }

func (r *record) status() btpxml.State {
	switch {
	case r.Lost:
		return btpxml.StateInaccessible
	case r.Inferior == nil:
		return btpxml.StateUnknown
	default:
		return r.Inferior.Status()
	}
}

// unresolvedStates are the states that a person has to look at.
var unresolvedStates = []btpxml.State{
	btpxml.StateHazard, btpxml.StateContradicted, btpxml.StateCancelContradiction, btpxml.StateConfirmContradiction,
}

func (r *record) unresolved() bool {
	return !r.Resolved && (r.Lost || r.duplicated() || slices.Contains(unresolvedStates, r.status()))
}

// failing tells whether a callback keeps failing. The Superior may not be there to see it: work that
// cancels on its own reports that before Cancel has run.
func (r *record) failing() bool { return r.Error != "" && r.Tries >= triesBeforeListing }

// duplicated tells whether work that has moved is held by two services.
func (r *record) duplicated() bool {
	return r.Inferior != nil && r.Inferior.Move != nil && r.Inferior.Move.Duplicated
}

// stateColumn is the row's state column.
func (r *record) stateColumn() string {
	switch {
	case r.failing():
		return failingState
	case r.Resolved:
		return resolvedState
	case r.Lost:
		return lostState
	case r.duplicated():
		return duplicatedState
	default:
		return string(r.status())
	}
}

func (r *record) task() protocol.Task {
	switch {
	case r.Inferior == nil:
		return protocol.NoTask
	case r.Intent && r.Inferior.Unprepared():
		return protocol.TaskPrepare
	}
	return r.Inferior.Task()
}

// recordFailure leaves the task to the background.
func (r *record) recordFailure(now time.Time, cause error) {
	r.Error = cmp.Or(carrier.Printable(cause.Error()), "an error with no text")
	r.scheduleRetry(now, max(r.Tries, 1))
}

// scheduleRetry sets the next try, after a pause that doubles with each.
func (r *record) scheduleRetry(now time.Time, tries int) {
	const doublings = 10 // far past maxRetry
	r.Tries = tries
	r.Retry = now.Add(min(firstRetry<<min(tries-1, doublings), maxRetry))
}

// nextDue returns when the background has to look at the row next, or zero for never.
func (r *record) nextDue(now time.Time, retention time.Duration) time.Time {
	switch {
	case r.task() == protocol.NoTask:
		r.Retry = time.Time{}
		r.Tries = 0
		r.Error = ""
	case r.Retry.IsZero():
		r.Retry = now.Add(takeoverDelay)
	}
	switch {
	case r.Intent:
		return r.Retry
	case r.Lost && !r.Resolved:
		return time.Time{}
	case r.Inferior == nil || r.Inferior.Finished() && !r.unresolved():
		if r.Ended.IsZero() {
			r.Ended = now
		}
		return r.expiry(retention)
	}
	r.Ended = time.Time{}
	wake := r.Inferior.Wake()
	if wake.IsZero() || !r.Retry.IsZero() && r.Retry.Before(wake) {
		return r.Retry
	}
	return wake
}

// expiry is when a finished row is deleted. That is not before the time in its identifier, or the work
// would seem lost, and not while its key can come again in a transaction that is still open.
func (r *record) expiry(retention time.Duration) time.Time {
	end := r.Ended.Add(retention)
	i := r.Inferior
	if i == nil {
		return end
	}
	keep := keptUntil(i.ID)
	if isKeyedID(i.ID) {
		keep = i.Deadline
	}
	if keep.After(end) {
		return keep
	}
	return end
}
