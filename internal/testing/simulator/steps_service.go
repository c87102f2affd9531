package simulator

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/internal/steps"
)

// held is work that waits for its outcome. A booking stays held unless it is undone.
const held work = "held"

// service is plain URLs, activities or an entry of the catalogue, with one piece of work in its books.
type service struct {
	*world
	name        string
	description steps.Inferior
	books       work
	// earlier holds the services that it names in after.
	earlier []*service

	// behindGateway has plain URLs answer 404 during a restart, and 503 after losing a response.
	behindGateway bool
	// cancelHasNoRoute has that gateway answer every cancel with 404.
	cancelHasNoRoute bool
	// A service of the catalogue may be keyless, may act at once when asked only to hold, or may make a hold
	// that is of no use.
	keyless, hasty, challenges bool

	// What has happened, for the audit.
	prepares     int
	prepareKey   string
	wasConfirmed bool
	gave404      bool
	// holdWasHeard says that the node has taken the news of a hold, and holdIsKnown that no operator has stepped
	// in since.
	holdWasHeard, holdIsKnown bool
	// doneIsKnown says that the node has taken the answer of a final that was done.
	doneIsKnown bool
}

func (w *world) newService(name string) *service {
	s := &service{world: w, name: name}
	shape := oneOf(w, steps.Hold, steps.Hold, steps.Hold, steps.Booking, steps.Final)
	s.description.Name = name
	if shape != steps.Final {
		s.description.HoldFor = steps.Duration(oneOf(w, 0, 0, 0, time.Second, 20*time.Second))
	}
	switch way := w.random.IntN(7); {
	case way == 0 && shape == steps.Hold:
		s.books = held
		made := &steps.Request{URL: "http://a/1"}
		s.description.HTTP = &steps.HTTP{Confirm: made, Cancel: made}
	case way <= 2:
		start, end := &steps.Request{URL: "http://a"}, &steps.Request{URL: "http://a/{id}"}
		s.behindGateway = w.chance(50)
		s.cancelHasNoRoute = s.behindGateway && w.chance(2)
		s.description.HTTP = map[steps.Shape]*steps.HTTP{
			steps.Hold:    {Prepare: start, Confirm: end, Cancel: end},
			steps.Booking: {Do: start, Undo: end},
			steps.Final:   {Final: start},
		}[shape]
	case way <= 4:
		s.description.Activities = map[steps.Shape]*steps.Activities{
			steps.Hold:    {Prepare: "Prepare", Confirm: "Confirm", Cancel: "Cancel"},
			steps.Booking: {Do: "Do", Undo: "Undo"},
			steps.Final:   {Final: "Final"},
		}[shape]
	default:
		s.description.Service = name
		s.description.Info = &steps.ServiceInfo{Shape: shape, HasPrepare: true}
		s.keyless = w.chance(15)
		s.hasty = shape == steps.Hold && w.chance(5)
		s.challenges = shape == steps.Hold && w.chance(10)
	}
	return s
}

func (s *service) isFinal() bool { return s.description.Shape() == steps.Final }

// take does one call, or fails before or after its effect. resent says that a lost task may have sent it already.
func (s *service) take(call steps.Call, resent bool) steps.Result {
	result := call.Result("", "")
	switch {
	case call.Service != nil:
		result.Verdict = s.answerByRules(call, resent)
		result.Keyless = s.keyless && call.Step == steps.Prepare
	case call.HTTP != nil:
		result.Verdict = s.answerAtURL(call)
	default:
		result.Verdict = s.answerAsActivity(call)
	}
	result.Error = string(result.Verdict)
	s.tally[call.Shape.Name(call.Step)+" "+string(result.Verdict)]++
	switch result.Verdict {
	case steps.Done, steps.Held, steps.Confirmed, steps.MustCancel:
		if call.Step == steps.Prepare {
			result.Offer = json.RawMessage(`{"id":"1"}`)
		}
	case steps.NotRun:
		result.RetryAfter = steps.Duration(oneOf(s.world, 0, 0, 7*time.Second))
	default:
	}
	return result
}

// answerAtURL may refuse even though an earlier attempt has made the hold, unless a 503 may have hidden that.
func (s *service) answerAtURL(call steps.Call) steps.Verdict {
	switch {
	case s.faultStrikes(s.faults.loss):
		return oneOf(s.world, steps.NotRun, steps.Unavailable, steps.Failed)
	case call.Step != steps.Prepare && s.behindGateway && s.faultStrikes(s.faults.loss),
		call.Step == steps.Cancel && s.cancelHasNoRoute:
		s.gave404 = true
		return steps.NotFound
	case call.Step == steps.Prepare && !s.behindGateway && s.faultStrikes(s.faults.autonomy):
		return steps.Refused
	}
	verdict := s.apply(call)
	switch {
	case !s.faultStrikes(s.faults.loss):
		return verdict
	case s.behindGateway:
		return steps.Unavailable
	default:
		return steps.Failed
	}
}

func (s *service) answerAsActivity(call steps.Call) steps.Verdict {
	if s.faultStrikes(s.faults.loss) {
		return oneOf(s.world, steps.NotRun, steps.Failed)
	}
	verdict := s.apply(call)
	if s.faultStrikes(s.faults.loss) {
		return steps.Failed
	}
	return verdict
}

// answerByRules says truly what state the hold is in, if it says anything.
func (s *service) answerByRules(call steps.Call, resent bool) steps.Verdict {
	switch {
	case s.faultStrikes(s.faults.loss / 2):
		return oneOf(s.world, steps.NotRun, steps.Unknown, steps.ServiceMissing)
	case call.Step == steps.Prepare && s.keyless && (call.Service.MayHaveRun || resent):
		return steps.Unrepeatable
	case call.Step != steps.Prepare && call.Service.Work.Offer == nil:
		return steps.Unsendable
	case call.Step != steps.Prepare && s.books == held && s.faultStrikes(s.faults.loss):
		return steps.Held
	}
	s.apply(call)
	switch {
	case s.faultStrikes(s.faults.loss):
		return oneOf(s.world, steps.Unknown, steps.Pending)
	case call.Step == steps.Prepare && s.books == held && s.challenges:
		return steps.MustCancel
	default:
		return s.state()
	}
}

// state returns what a rule or a report would say of the books.
func (s *service) state() steps.Verdict {
	switch s.books {
	case held:
		return steps.Held
	case confirmed:
		return steps.Confirmed
	case cancelled:
		return steps.Cancelled
	default:
		return steps.Unknown
	}
}

// apply keeps a refusal and a cancelled hold in the books, as an idempotency key would, so that a late prepare
// makes no other.
func (s *service) apply(call steps.Call) steps.Verdict {
	defer func() { s.wasConfirmed = s.wasConfirmed || s.books == confirmed }()
	strikes := s.faultStrikes(s.faults.autonomy)
	switch {
	case call.Step == steps.Prepare:
		return s.prepare(strikes)
	case call.Step == steps.Confirm && s.books == held && strikes:
		s.books = cancelled
		return steps.Hazard
	case call.Step == steps.Confirm && s.books != held && s.books != confirmed:
		return steps.Hazard
	case call.Step == steps.Confirm:
		s.books = confirmed
	case s.books == confirmed, call.Shape == steps.Booking && s.books == held && strikes && call.Service == nil:
		return steps.Hazard
	default:
		s.books = cancelled
	}
	return steps.Done
}

func (s *service) prepare(refuses bool) steps.Verdict {
	s.prepares++
	switch {
	case s.books == cancelled:
		return steps.Refused
	case s.books != pending:
	case refuses:
		s.books = cancelled
		return steps.Refused
	case s.isFinal() || s.hasty:
		s.books = confirmed
	default:
		s.books = held
	}
	return steps.Done
}

// checkKey holds for every prepare, do and final: it has one key, or else it runs once.
func (s *service) checkKey(call steps.Call) error {
	key := s.prepareKey
	switch {
	case call.Step != steps.Prepare:
		return nil
	case call.HTTP != nil:
		key = call.HTTP.IdempotencyKey
	case call.Service != nil:
		key = fmt.Sprint(call.Service.KeyGeneration)
	}
	if (s.prepareKey != "" && key != s.prepareKey) || (s.keyless && s.prepares > 1) {
		return fmt.Errorf("repeats: %s may have done its work twice", s.name)
	}
	s.prepareKey = key
	return nil
}
