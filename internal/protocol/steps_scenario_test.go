package protocol_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// cast is the Inferiors made of steps that a scenario plays.
type cast struct {
	// ids maps names to identifiers, and calls holds every call made, by identifier.
	ids   map[string]string
	calls map[string][]steps.Call
	// standing holds the answers that `always` has set, by identifier.
	standing map[string][]string
	// running holds the activities that have neither answered nor been asked to stop.
	running []steps.Call
	keys    []string
}

// playSteps carries out the commands about steps.
func (s *stage) playSteps(words []string) bool {
	var input protocol.Input
	switch {
	case words[0] == "enlist":
		input = s.enlistment(strings.Join(words[1:], " "))
	case words[0] == "report":
		input = protocol.HoldReport{Inferior: s.idOf(words[1]), Is: steps.Verdict(words[2])}
	case words[0] == "retry" && len(words) > 1:
		input = protocol.StepRetry{InferiorID: s.idOf(words[1])}
	case words[0] == "settle":
		input = protocol.Settlement{Outcome: btpxml.Decision(words[1]), Note: strings.Join(words[2:], " ")}
	case len(words) > 1 && words[1] == "always":
		s.cast.standing[s.idOf(words[0])] = words[2:]
		return true
	case len(words) > 1 && words[1] == "returns":
		input = protocol.Results{s.result(s.idOf(words[0]), words[2:])}
	default:
		return false
	}
	if err := s.node.Step(s.now, input).Err(); err != nil {
		s.say("refused: %v", err)
	}
	return true
}

func (s *stage) idOf(name string) string {
	if id, known := s.cast.ids[name]; known {
		return id
	}
	return name
}

// withNames writes the names of steps for their identifiers.
func (s *stage) withNames(line string) string {
	ids := slices.Sorted(maps.Values(s.cast.ids))
	for _, id := range slices.Backward(ids) {
		if r := s.node.Find(id); r != nil {
			line = strings.ReplaceAll(line, id, r.Name())
		}
	}
	return line
}

// enlistment reads a list such as "stock urls, card service after=stock".
func (s *stage) enlistment(text string) protocol.Enlistment {
	if s.cast.ids == nil {
		s.cast = cast{ids: map[string]string{}, calls: map[string][]steps.Call{}, standing: map[string][]string{}}
	}
	list := protocol.Enlistment{Key: text}
	for item := range strings.SplitSeq(text, ", ") {
		words := strings.Fields(item)
		if _, taken := s.cast.ids[words[0]]; !taken || s.node.Find(s.cast.ids[words[0]]) == nil {
			s.cast.ids[words[0]] = protocol.StepsID(s.node.ID, text, len(list.Inferiors))
		}
		list.Inferiors = append(list.Inferiors, s.description(words[0], words[1], words[2:]))
	}
	return list
}

func (s *stage) description(name, way string, options []string) steps.Inferior {
	i := steps.Inferior{Name: name}
	start, end := &steps.Request{URL: "http://" + name}, &steps.Request{URL: "http://" + name + "/{id}"}
	urls := &steps.HTTP{Prepare: start, Confirm: end, Cancel: end}
	activities := &steps.Activities{Prepare: "Prepare", Confirm: "Confirm", Cancel: "Cancel"}
	for _, option := range options {
		switch key, value, _ := strings.Cut(option, "="); key {
		case "do":
			urls, activities = &steps.HTTP{Do: start, Undo: end}, &steps.Activities{Do: "Do", Undo: "Undo"}
		case "final":
			urls, activities = &steps.HTTP{Final: start}, &steps.Activities{Final: "Final"}
		case "after":
			i.After = strings.Split(value, "+")
		case "holdFor":
			i.HoldFor = steps.Duration(s.duration(value))
		default:
			s.t.Fatalf("no such option: %s", option)
		}
	}
	switch way {
	case "urls":
		i.HTTP = urls
	case "activities":
		i.Activities = activities
	default:
		i.Service = name
		i.Info = &steps.ServiceInfo{Shape: urls.Shape(), HasPrepare: true, TermsIn: []steps.Step{steps.Confirm}}
	}
	return i
}

// result reads an answer such as "pending #2 request=look". It is for the latest call, unless it gives a number.
func (s *stage) result(id string, words []string) steps.Result {
	calls := s.cast.calls[id]
	if len(calls) == 0 {
		s.t.Fatalf("%s has not been called", s.withNames(id))
	}
	result := calls[len(calls)-1].Result(steps.Verdict(words[0]), "it said "+words[0])
	if result.Step == steps.Prepare && slices.Contains([]string{"done", "held", "confirmed", "must-cancel"}, words[0]) {
		result.Offer = json.RawMessage(`{"id":"1"}`)
	}
	for _, word := range words[1:] {
		switch key, value, _ := strings.Cut(word, "="); {
		case key[0] == '#':
			result.Number = s.number(key[1:])
			result.Step = calls[result.Number-1].Step
			result.Offer = json.RawMessage(`{"id":"1"}`)
		case key == "request":
			result.Request = value
		case key == "rule":
			result.Rule = value
		case key == "retry-after":
			result.RetryAfter = steps.Duration(s.duration(value))
		case key == "keyless":
			result.Keyless = true
		default:
			result.Offer = json.RawMessage(word)
		}
	}
	s.cast.running = slices.DeleteFunc(s.cast.running, func(c steps.Call) bool { return c.InferiorID == id })
	return result
}

// makeCalls does what a driver does for steps, and tells whether a standing answer has come.
func (s *stage) makeCalls() (answered bool) {
	s.cast.running = slices.DeleteFunc(s.cast.running, func(call steps.Call) bool {
		stops := s.node.WantsStopped(call)
		if stops {
			s.say("-> %s: stop", call.InferiorID)
		}
		return stops
	})
	var results protocol.Results
	for _, kind := range []protocol.CallKind{protocol.RecordedCall, protocol.HTTPCall, protocol.ActivityCall} {
		for _, call := range s.node.Calls(s.now, kind, func(steps.Call) bool { return true }) {
			s.cast.calls[call.InferiorID] = append(s.cast.calls[call.InferiorID], call)
			s.say("-> %s: %s", call.InferiorID, s.describeCall(call))
			if call.Activity != nil {
				s.cast.running = append(s.cast.running, call)
			}
			if answer := s.cast.standing[call.InferiorID]; len(answer) > 0 {
				results = append(results, s.result(call.InferiorID, answer))
			}
		}
	}
	if len(results) > 0 {
		s.node.Step(s.now, results)
	}
	return len(results) > 0
}

// describeCall numbers the keys of each step, and shows the number from the second on.
func (s *stage) describeCall(call steps.Call) string {
	text := call.Shape.Name(call.Step)
	prefix, key := call.InferiorID+" "+text+" ", ""
	var work steps.Work
	switch {
	case call.HTTP != nil:
		key = call.HTTP.IdempotencyKey
	case call.Service != nil:
		key, work = fmt.Sprint(call.Service.KeyGeneration), call.Service.Work
		text += when(call.Service.Request != "", " request="+call.Service.Request)
	default:
		work = call.Activity.Work
		text += when(call.Step == steps.Cancel && !work.Prepared, " unprepared")
	}
	if !slices.Contains(s.cast.keys, prefix+key) {
		s.cast.keys = append(s.cast.keys, prefix+key)
	}
	keys := slices.DeleteFunc(slices.Clone(s.cast.keys), func(known string) bool { return !strings.HasPrefix(known, prefix) })
	number := slices.Index(keys, prefix+key) + 1
	earlier := strings.Join(slices.Sorted(maps.Keys(work.Earlier)), "+")
	return text + when(number > 1, fmt.Sprint(" key=", number)) + when(earlier != "", " earlier="+earlier) +
		when(call.Service != nil && work.Offer != nil, " "+string(work.Offer))
}

// stepFacts returns what `show` adds for an Inferior that is made of steps.
func (s *stage) stepFacts(r *protocol.Relationship) string {
	if r.Steps == nil {
		return ""
	}
	view := s.node.ViewOf(s.now, r)
	return when(view.WaitsFor != "", ", waits for "+view.WaitsFor) + when(view.Rule != "", ", rule "+view.Rule) +
		when(view.Reason != "", ", because "+view.Reason) + when(view.Allowed.Retry, ", can be retried") +
		when(view.Allowed.Settle, ", can be answered for")
}
