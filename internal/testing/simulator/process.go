package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// process runs one party at one address, and may crash.
type process struct {
	*world
	party *party
	name  string
	down  bool
	// crashCount lets a restarted process ignore the responses to requests that it sent before the crash.
	crashCount int
	timerDue   time.Time
}

// send posts a message from an outbox, and hands its receipt to delivered.
func (s *process) send(send protocol.Send, delivered func(protocol.Receipt)) {
	crashesBefore := s.crashCount
	receipt := send.Receipt()
	m := send.Message
	s.postToPeer(s.name, send.To[0].Location, &m, func(answers []btpxml.Message, taken bool) {
		receipt.Answers = answers
		if !taken {
			receipt.Error = "no response"
		}
		if s.crashCount == crashesBefore {
			delivered(receipt)
		}
	})
}

// wakeAt sets the process's one timer. It may fire late while faults strike.
func (s *process) wakeAt(at time.Time, wake func()) {
	if at.Equal(s.timerDue) {
		return
	}
	s.timerDue = at
	if at.IsZero() {
		return
	}
	wait := at.Sub(s.now)
	if s.faultStrikes(s.faults.delays) {
		wait += s.durationUpTo(2 * time.Second)
	}
	s.after(wait, func() {
		if s.timerDue.Equal(at) {
			s.timerDue = time.Time{}
			wake()
		}
	})
}

// crash stops the process for a while.
func (s *process) crash(restart func()) {
	s.countAndLog(s.name, "crash")
	s.down = true
	s.timerDue = time.Time{}
	s.crashCount++
	s.after(s.durationUpTo(oneOf(s.world, 50*time.Millisecond, 3*time.Second)), func() {
		s.down = false
		restart()
	})
}

// nextName returns the address that the process's party would move to.
func (s *process) nextName() string { return s.name + "'" }
