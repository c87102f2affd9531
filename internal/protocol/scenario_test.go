package protocol_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var update = flag.Bool("update", false, "rewrite the scenario files with what happens now")

// TestScenarios plays the files in testdata, whose README.md explains them.
func TestScenarios(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal("no scenarios:", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			want, err := os.ReadFile(path)
			kit.Must(t, err)
			got := play(t, string(want))
			if *update {
				kit.Must(t, os.WriteFile(path, []byte(got), 0o644))
				return
			}
			compare(t, path, got, string(want))
		})
	}
}

func compare(t *testing.T, path, got, want string) {
	gotLines, wantLines := strings.Split(got+"(end)", "\n"), strings.Split(want+"(end)", "\n")
	for at := range min(len(gotLines), len(wantLines)) {
		if gotLines[at] != wantLines[at] {
			t.Fatalf("%s:%d:\n got %s\nwant %s\nIf that is right, run with -update and review the diff.", path, at+1, gotLines[at], wantLines[at])
		}
	}
}

// stage runs one machine, a node or a Participant. The scenario plays everyone else.
type stage struct {
	t    *testing.T
	now  time.Time
	node *protocol.Node
	leaf *protocol.Inferior

	transactionID string
	waiting       []btpxml.Message
	// last holds the latest message sent to each address, for its receipt.
	last     map[string]protocol.Send
	decision btpxml.Decision
	task     protocol.Task
	lines    []string
	cast     cast
}

// play returns a scenario with the indented lines replaced by what follows each command.
func play(t *testing.T, scenario string) string {
	var out strings.Builder
	s := &stage{t: t}
	for line := range strings.Lines(scenario) {
		if strings.HasPrefix(line, " ") {
			continue
		}
		out.WriteString(line)
		if command := strings.TrimSpace(line); command != "" && command[0] != '#' {
			s.run(command)
			s.drive()
			for _, line := range s.lines {
				out.WriteString("    " + line + "\n")
			}
			s.lines = nil
		}
	}
	return out.String()
}

func (s *stage) reset() {
	*s = stage{t: s.t, now: start, transactionID: identifier.TransactionID("secret"), last: map[string]protocol.Send{}, lines: s.lines}
}

func (s *stage) say(format string, args ...any) {
	s.lines = append(s.lines, s.withNames(fmt.Sprintf(format, args...)))
}

// drive does what a driver does after an event: it stores the machine, then replies, then sends.
func (s *stage) drive() {
	var sends []protocol.Send
	switch {
	case s.node != nil:
		s.node = stored(s.t, s.node)
		if s.node.Decision != s.decision {
			s.decision = s.node.Decision
			s.say("decides to %s: %s", s.decision, s.node.Reason)
		}
		waiting := s.waiting
		s.waiting = nil
		s.respond(s.node.Poll(s.now, waiting...))
		sends = s.node.Outbox(s.now, everything)
	case s.leaf != nil:
		s.leaf = stored(s.t, s.leaf)
		if task := s.leaf.Task(); task != s.task {
			if s.task = task; task != protocol.NoTask {
				s.say("task: %s%s", task, s.qualifiers(s.leaf.TaskQualifiers))
			}
		}
		sends = s.leaf.Outbox(s.now)
	}
	s.send(sends)
	if s.node != nil && s.makeCalls() {
		s.drive()
	}
}

func (s *stage) respond(r protocol.Response) {
	for _, m := range r.Replies {
		s.say("=> %s", s.describe(m))
	}
	s.waiting = append(s.waiting, r.Waiting...)
	s.send(r.Forward)
}

func (s *stage) send(sends []protocol.Send) {
	for _, send := range sends {
		s.last[send.To[0].Location] = send
		s.say("-> %s: %s", send.To[0].Location, s.describe(send.Message))
	}
}

func stored[T any](t *testing.T, machine *T) *T {
	text, err := json.Marshal(machine)
	kit.Must(t, err)
	loaded := new(T)
	kit.Must(t, json.Unmarshal(text, loaded))
	return loaded
}

// wait lets time pass with timers firing, and counts the lines that repeat.
func (s *stage) wait(d time.Duration) {
	end := s.now.Add(d)
	for wake := s.wake(); !wake.IsZero() && !wake.After(end); wake = s.wake() {
		if wake.After(s.now) {
			s.now = wake
		}
		if s.node != nil {
			s.node.Tick(s.now)
		} else {
			s.leaf.Tick(s.now)
		}
		s.drive()
	}
	s.now, s.lines = end, counted(s.lines)
}

func (s *stage) wake() time.Time {
	if s.node != nil {
		wake, activity := s.node.Wake(), s.node.NextCall(protocol.ActivityCall)
		if wake.IsZero() || (!activity.IsZero() && activity.Before(wake)) {
			return activity
		}
		return wake
	}
	return s.leaf.Wake()
}

func counted(lines []string) (distinct []string) {
	counts := map[string]int{}
	for _, line := range lines {
		if counts[line]++; counts[line] == 1 {
			distinct = append(distinct, line)
		}
	}
	for at, line := range distinct {
		if counts[line] > 1 {
			distinct[at] += fmt.Sprintf(" (%d times)", counts[line])
		}
	}
	return distinct
}
