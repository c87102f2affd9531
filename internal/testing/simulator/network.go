package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// faultRates is how bad one run is. Each run draws its own, since a fault that is always there hides
// what happens without it. The numbers are percentages.
type faultRates struct {
	loss, repeats, delays, lateAnswers        int
	crashes, autonomy, moves, operatorActions int
	storeFaults                               int
	// applicationTime is about how long the application takes, and healsAt is when the faults stop.
	applicationTime time.Duration
	healsAt         time.Time
}

func (w *world) drawFaultRates() faultRates {
	pace := oneOf(w, 200*time.Millisecond, 2*time.Second, 10*time.Second)
	return faultRates{
		loss: oneOf(w, 0, 5, 30), repeats: oneOf(w, 0, 10, 40), delays: oneOf(w, 0, 10, 40), lateAnswers: oneOf(w, 0, 30, 100),
		crashes: oneOf(w, 0, 5, 25), autonomy: oneOf(w, 0, 0, 10, 35), moves: oneOf(w, 0, 0, 0, 25), operatorActions: oneOf(w, 0, 0, 40),
		storeFaults:     oneOf(w, 0, 0, 60),
		applicationTime: pace, healsAt: epoch.Add(2*pace + w.durationUpTo(time.Minute)),
	}
}

// faultStrikes tells whether a fault strikes now.
func (w *world) faultStrikes(percent int) bool {
	return w.now.Before(w.faults.healsAt) && w.chance(percent)
}

func (w *world) networkDelay() time.Duration {
	if w.faultStrikes(w.faults.delays) {
		return w.durationUpTo(oneOf(w, time.Second, 8*time.Second))
	}
	return w.durationUpTo(20 * time.Millisecond)
}

// response ends a request. Unless taken, the sender cannot tell whether it had an effect.
type response func(answers []btpxml.Message, taken bool)

func ignore([]btpxml.Message, bool) {}

// listener takes the requests for one address.
type listener func(m *btpxml.Message, respond response)

func address(name string) []btpxml.Address { return []btpxml.Address{btpxml.HTTPAddress(name)} }

// post sends one request, and calls done once.
func (w *world) post(from, to string, m *btpxml.Message, done response) {
	if w.faultStrikes(w.faults.repeats) {
		w.after(w.durationUpTo(3*w.faults.applicationTime), func() { w.deliver(from, to, m, ignore) })
	}
	w.after(w.networkDelay(), func() {
		w.deliver(from, to, m, func(answers []btpxml.Message, taken bool) {
			w.after(w.networkDelay(), func() { w.respond(to, from, answers, taken, done) })
		})
	})
}

func (w *world) deliver(from, to string, m *btpxml.Message, respond response) {
	lost := w.faultStrikes(w.faults.loss)
	w.logMessage(from, "->", to, m, lost)
	if lost {
		respond(nil, false)
		return
	}
	w.listeners[to](m, respond)
}

func (w *world) respond(from, to string, answers []btpxml.Message, taken bool, done response) {
	lost := w.faultStrikes(w.faults.loss)
	for at := range answers {
		w.logMessage(from, "=>", to, &answers[at], lost)
	}
	if lost {
		answers = nil
		taken = false
	}
	done(answers, taken)
}

// postToPeer is post between Superior and Inferior, where the answer may come as a request of its own.
func (w *world) postToPeer(from, to string, m *btpxml.Message, done response) {
	w.post(from, to, m, func(answers []btpxml.Message, taken bool) {
		if len(answers) == 1 && routable(&answers[0]) && w.chance(w.faults.lateAnswers) {
			w.post(to, from, &answers[0], ignore)
			answers = nil
		}
		done(answers, taken)
	})
}

// routable tells whether an answer names its receiver. An Inferior with no record knows no Superior.
func routable(m *btpxml.Message) bool {
	return m.Kind != btpxml.Fault && m.Kind != btpxml.Status && (m.Kind != btpxml.InferiorState || m.SuperiorID != "")
}

// logMessage traces a request as "->", and what came on its response as "=>".
func (w *world) logMessage(from, arrow, to string, m *btpxml.Message, lost bool) {
	if w.trace == nil {
		return
	}
	text := m.String()
	for _, item := range m.Inferiors {
		text += " " + w.nameOf(item.ID)
	}
	for _, item := range m.Statuses {
		text += " " + w.nameOf(item.ID) + "=" + string(item.State)
	}
	if lost {
		text += " (lost)"
	}
	w.log("%s %s %s  %s", from, arrow, to, text)
}

func (w *world) nameOf(id string) string {
	for _, p := range w.parties {
		if p.id == id {
			return p.name
		}
	}
	return id
}
