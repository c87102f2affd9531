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
	// Misbehaving Inferiors may also decide alone, fail part-way through their work, and forget once they have finished.
	Misbehaving []string
}

// messageSet is a set of messages, with one bit for each.
type messageSet uint64

// explorer builds the graph of states. A message that was sent on any way to a state may arrive in
// it, again and again, or never. That covers every loss, repeat, delay and reordering, and some
// histories that cannot happen, with no need to tell states apart by what the network holds.
type explorer struct {
	Setting
	requests []btpxml.Message
	messages []sentMessage
	vertices map[stateKey]*vertex
	all      []*vertex
	queue    []*vertex
}

// vertex is one state in the graph.
type vertex struct {
	*state
	// inFlight holds the messages that may arrive in this state, and tried those whose arrival has been explored.
	inFlight, tried messageSet
	visited         bool
	queued          bool
	edges           []edge
	// parent is the state that it was first reached from, by step.
	parent *vertex
	step   string
	// predecessors holds the states that reach this one by steps that need no delayed or repeated message.
	predecessors []*vertex
}

type edge struct {
	to   *vertex
	adds messageSet
}

// Explore tries every order of events, and returns how many states there are. The Terminator may ask
// for votes, confirm and cancel. Safety is checked in every state, and that all can still finish from it.
func Explore(setting Setting) (states int, err error) {
	e := &explorer{Setting: setting, vertices: map[stateKey]*vertex{}}
	start := e.begin(setting.Type, setting.Listed)
	e.checkAndCollectSends(start)
	e.addInFlight(e.vertex(start, nil, "both are enrolled"), start.owed)
	for ; len(e.queue) > 0; e.queue = e.queue[1:] {
		if err := e.expand(e.queue[0]); err != nil {
			return len(e.all), err
		}
	}
	return len(e.all), e.checkProgress()
}

// expand takes the steps from a state that have not been taken yet.
func (e *explorer) expand(v *vertex) error {
	steps := e.arrivalSteps(v.inFlight &^ v.tried)
	if !v.visited {
		steps = append(e.localSteps(v.state), steps...)
	}
	v.visited = true
	v.queued = false
	v.tried = v.inFlight
	for _, step := range steps {
		next := v.clone()
		answers := step.do(next)
		e.checkAndCollectSends(next)
		if next.failure != nil {
			return fmt.Errorf("%w, after:\n%s\n%s", next.failure, v.describePath(), step.name)
		}
		to := e.vertex(next, v, step.name)
		if edge := (edge{to, answers | next.owed}); !slices.Contains(v.edges, edge) {
			v.edges = append(v.edges, edge)
		}
		if to != v && step.needs&^v.owed == 0 {
			to.predecessors = append(to.predecessors, v)
		}
	}
	for _, edge := range v.edges {
		e.addInFlight(edge.to, v.inFlight|edge.adds)
	}
	return nil
}

func (e *explorer) vertex(s *state, from *vertex, step string) *vertex {
	key := s.key()
	v := e.vertices[key]
	if v == nil {
		v = &vertex{state: s, parent: from, step: step}
		e.vertices[key] = v
		e.all = append(e.all, v)
	}
	return v
}

// addInFlight lets more messages arrive in a state.
func (e *explorer) addInFlight(v *vertex, inFlight messageSet) {
	if !v.queued && (!v.visited || inFlight&^v.inFlight != 0) {
		v.queued = true
		e.queue = append(e.queue, v)
	}
	v.inFlight |= inFlight
}

// checkProgress walks back from the finished states, and has to reach all the others.
func (e *explorer) checkProgress() error {
	queue := slices.DeleteFunc(slices.Clone(e.all), func(v *vertex) bool { return !v.finished() })
	reached := make(map[*vertex]bool, len(e.all))
	for ; len(queue) > 0; queue = queue[1:] {
		if v := queue[0]; !reached[v] {
			reached[v] = true
			queue = append(queue, v.predecessors...)
		}
	}
	if at := slices.IndexFunc(e.all, func(v *vertex) bool { return !reached[v] }); at >= 0 {
		return fmt.Errorf("progress: there is no way to finish after:\n%s", e.all[at].describePath())
	}
	return nil
}

func (v *vertex) describePath() string {
	var steps []string
	for ; v != nil; v = v.parent {
		steps = append(steps, v.step)
	}
	slices.Reverse(steps)
	return strings.Join(steps, "\n")
}
