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

const recordVersion = 1

// record is what a row holds. The zero record stands for no row.
type record struct {
	Version int `json:"version"`
	// Inferior is nil in a row that only blocks its identifier.
	Inferior *protocol.Inferior `json:"inferior,omitempty"`
	workData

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
	case r.Version > recordVersion, r.Inferior != nil && r.Inferior.Version > protocol.Version:
		return record{}, fmt.Errorf("%w: a newer release wrote it", errUnreadable)
	case err != nil:
		return record{}, fmt.Errorf("%w: %w", errUnreadable, err)
	case r.Version < 1:
		return record{}, fmt.Errorf("%w: it has no version", errUnreadable)
	}
	return r, nil
}

func (r *record) exists() bool { return r.Version != 0 }

func (r *record) status() btpxml.State {
	if r.Inferior == nil {
		return btpxml.StateUnknown
	}
	return r.Inferior.Status()
}

// unresolvedStates are the states that a person has to look at.
var unresolvedStates = []btpxml.State{
	btpxml.StateHazard, btpxml.StateContradicted, btpxml.StateCancelContradiction, btpxml.StateConfirmContradiction,
}

func (r *record) unresolved() bool {
	return !r.Resolved && slices.Contains(unresolvedStates, r.status())
}

// stateColumn is the row's state column.
func (r *record) stateColumn() string {
	if r.Resolved {
		return "resolved"
	}
	return string(r.status())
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

// expiry is when a finished row is deleted. While the transaction may be open, a key can come again.
func (r *record) expiry(retention time.Duration) time.Time {
	end := r.Ended.Add(retention)
	if i := r.Inferior; i != nil && isKeyedID(i.ID) && i.Deadline.After(end) {
		return i.Deadline
	}
	return end
}
