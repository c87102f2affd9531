package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// site is a process at one address, which runs one party.
type site struct {
	*world
	party *party
	name  string
	down  bool
	// life counts the crashes. What one life began, the next does not hear the end of.
	life  int
	alarm time.Time
}

// send posts a message from an outbox, and hands its receipt to delivered.
func (s *site) send(send protocol.Send, delivered func(protocol.Receipt)) {
	life, receipt, m := s.life, send.Receipt(), send.Message
	s.postToPeer(s.name, send.To[0].Location, &m, func(answers []btpxml.Message, taken bool) {
		if receipt.Answers = answers; !taken {
			receipt.Error = "no response"
		}
		if s.life == life {
			delivered(receipt)
		}
	})
}

// wakeAt sets the site's one timer. Timers fire late in bad weather.
func (s *site) wakeAt(at time.Time, wake func()) {
	if at.Equal(s.alarm) {
		return
	}
	if s.alarm = at; at.IsZero() {
		return
	}
	wait := at.Sub(s.now)
	if s.mishap(s.weather.delays) {
		wait += s.within(2 * time.Second)
	}
	s.after(wait, func() {
		if s.alarm.Equal(at) {
			s.alarm = time.Time{}
			wake()
		}
	})
}

// crash stops the site for a while.
func (s *site) crash(restart func()) {
	s.note(s.name, "crash")
	s.down, s.alarm = true, time.Time{}
	s.life++
	s.after(s.within(oneOf(s.world, 50*time.Millisecond, 3*time.Second)), func() {
		s.down = false
		restart()
	})
}

// nextName returns the address that the site's party would move to.
func (s *site) nextName() string { return s.name + "'" }
