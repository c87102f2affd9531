package simulator

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/internal/steps"
)

// held is work that waits for its outcome.
const held work = "held"

// service is an ordinary API, or three activities, with one hold in its books.
type service struct {
	*world
	name        string
	description steps.Inferior
	books       work
}

func (w *world) newService(name string) *service {
	s := &service{world: w, name: name}
	s.description.HoldFor = steps.Duration(oneOf(w, 0, 0, 0, time.Second, 20*time.Second))
	switch w.random.IntN(5) {
	case 0:
		s.books = held
		s.description.HTTP = &steps.HTTP{Confirm: &steps.Request{URL: "http://a/1"}, Cancel: &steps.Request{URL: "http://a/1"}}
	case 1, 2:
		s.description.Activities = &steps.Activities{Prepare: "Prepare", Confirm: "Confirm", Cancel: "Cancel"}
	default:
		hold := &steps.Request{URL: "http://a/{id}"}
		s.description.HTTP = &steps.HTTP{Prepare: &steps.Request{URL: "http://a"}, Confirm: hold, Cancel: hold}
	}
	return s
}

// take does one call, or fails before or after its effect. A refusal may come even though an earlier attempt
// has made the hold.
func (s *service) take(call steps.Call) steps.Result {
	var status int
	switch {
	case s.faultStrikes(s.faults.loss):
		status = oneOf(s.world, http.StatusServiceUnavailable, http.StatusInternalServerError)
	case call.Step == steps.Prepare && s.faultStrikes(s.faults.autonomy):
		status = http.StatusConflict
	default:
		status = s.apply(call.Step)
		if s.faultStrikes(s.faults.loss) {
			status = http.StatusBadGateway
		}
	}
	result := call.Result(steps.VerdictOf(call.Step, status), http.StatusText(status))
	s.tally[string(call.Step)+" "+string(result.Verdict)]++
	if call.Step == steps.Prepare && result.Verdict == steps.Done {
		result.Offer = json.RawMessage(`{"id":"1"}`)
	}
	return result
}

// apply keeps a cancelled hold in the books, as an idempotency key would, so a late prepare makes no other.
func (s *service) apply(step steps.Step) (status int) {
	if s.books == held && step == steps.Confirm && s.faultStrikes(s.faults.autonomy) {
		s.books = cancelled
	}
	switch {
	case step == steps.Prepare && s.books == pending:
		s.books = held
	case step == steps.Confirm && s.books != held && s.books != confirmed:
		return http.StatusGone
	case step == steps.Confirm:
		s.books = confirmed
	case step == steps.Cancel:
		s.books = cancelled
	}
	return http.StatusOK
}
