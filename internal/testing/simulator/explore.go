package simulator

import (
	"fmt"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

// Setting is a Decider with the Inferiors "a" and "b".
type Setting struct {
	Type btpxml.TransactionType
	// Listed is the list of CONFIRM_TRANSACTION, if it has one.
	Listed []string
	// Wayward Inferiors may also decide alone, botch their work, and forget once they have finished.
	Wayward []string
}

// letters is a set of messages, with one bit for each.
type letters uint64

// explorer builds the graph of states. A message that was sent on any way to a state may arrive in
// it, again and again, or never. That covers every loss, repeat, delay and reordering, and some
// histories that cannot happen, with no need to tell states apart by what the network holds.
type explorer struct {
	Setting
	requests []btpxml.Message
	letters  []letter
	vertices map[position]*vertex
	all      []*vertex
	queue    []*vertex
}

// vertex is one state in the graph.
type vertex struct {
	*state
	// abroad may arrive in this state, and tried have.
	abroad, tried letters
	visited       bool
	queued        bool
	edges         []edge
	// first is the state that it was first reached from, by step.
	first *vertex
	step  string
	// leadsHere holds the states that reach this one without the help of a stray message.
	leadsHere []*vertex
}

type edge struct {
	to   *vertex
	adds letters
}

// Explore tries every order of events, and returns how many states there are. The Terminator may ask
// for votes, confirm and cancel. Safety is checked in every state, and that all can still finish from it.
func Explore(setting Setting) (states int, err error) {
	e := &explorer{Setting: setting, vertices: map[position]*vertex{}}
	start := e.begin(setting.Type, setting.Listed)
	e.settle(start)
	e.spread(e.vertex(start, nil, "both are enrolled"), start.owed)
	for ; len(e.queue) > 0; e.queue = e.queue[1:] {
		if err := e.expand(e.queue[0]); err != nil {
			return len(e.all), err
		}
	}
	return len(e.all), e.checkProgress()
}

// expand takes the steps from a state that have not been taken yet.
func (e *explorer) expand(v *vertex) error {
	steps := e.arrivals(v.abroad &^ v.tried)
	if !v.visited {
		steps = append(e.acts(v.state), steps...)
	}
	v.visited, v.queued, v.tried = true, false, v.abroad
	for _, step := range steps {
		next := v.clone()
		answers := step.do(next)
		if e.settle(next); next.failure != nil {
			return fmt.Errorf("%w, after:\n%s\n%s", next.failure, v.story(), step.name)
		}
		to := e.vertex(next, v, step.name)
		if edge := (edge{to, answers | next.owed}); !slices.Contains(v.edges, edge) {
			v.edges = append(v.edges, edge)
		}
		if to != v && step.needs&^v.owed == 0 {
			to.leadsHere = append(to.leadsHere, v)
		}
	}
	for _, edge := range v.edges {
		e.spread(edge.to, v.abroad|edge.adds)
	}
	return nil
}

func (e *explorer) vertex(s *state, from *vertex, step string) *vertex {
	position := s.position()
	v := e.vertices[position]
	if v == nil {
		v = &vertex{state: s, first: from, step: step}
		e.vertices[position], e.all = v, append(e.all, v)
	}
	return v
}

// spread lets more messages arrive in a state.
func (e *explorer) spread(v *vertex, abroad letters) {
	if !v.queued && (!v.visited || abroad&^v.abroad != 0) {
		v.queued, e.queue = true, append(e.queue, v)
	}
	v.abroad |= abroad
}

// checkProgress walks back from the finished states, and has to reach all the others.
func (e *explorer) checkProgress() error {
	queue := slices.DeleteFunc(slices.Clone(e.all), func(v *vertex) bool { return !v.finished() })
	reached := make(map[*vertex]bool, len(e.all))
	for ; len(queue) > 0; queue = queue[1:] {
		if v := queue[0]; !reached[v] {
			reached[v], queue = true, append(queue, v.leadsHere...)
		}
	}
	if at := slices.IndexFunc(e.all, func(v *vertex) bool { return !reached[v] }); at >= 0 {
		return fmt.Errorf("progress: there is no way to finish after:\n%s", e.all[at].story())
	}
	return nil
}

func (v *vertex) story() string {
	var steps []string
	for ; v != nil; v = v.first {
		steps = append(steps, v.step)
	}
	slices.Reverse(steps)
	return strings.Join(steps, "\n")
}
