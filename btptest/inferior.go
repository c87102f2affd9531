package btptest

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Script says how an Inferior behaves. With the zero Script it prepares, confirms and cancels as asked.
type Script struct {
	// Name is the inferior-name.
	Name string
	// Offer goes with its vote. If Hold is set, the Inferior cancels alone that long after voting.
	Offer []btpxml.Qualifier
	Hold  time.Duration
	// Delay is how long it takes to prepare, and again to confirm or cancel. It then answers the
	// Superior's next repeat.
	Delay time.Duration
	// Refuse and Resign replace its vote.
	Refuse, Resign bool
	// Contradict has it vote as it enrols, and then do the opposite of what it is told.
	Contradict bool
	// Hazard has it vote as it enrols, and then fail part-way through what it is told.
	Hazard bool
}

// Inferior follows a Script in one transaction. It is safe for concurrent use.
type Inferior struct {
	script  Script
	id      string
	address btpxml.Address
	now     func() time.Time

	mu       sync.Mutex
	state    *protocol.Inferior
	received []btpxml.Message
	// task has been under way from since.
	task  protocol.Task
	since time.Time
}

// Enrol joins the transaction that ctx is bound to, as a called service would, and returns the
// inferior-identifier. Call it from the mock of an activity. Repeating it changes nothing.
func (i *Inferior) Enrol(ctx context.Context) (string, error) {
	btpContext, sink, ok := propagation.From(ctx)
	if !ok {
		return "", errors.New("btptest: the call is in no transaction: use the context from Transaction.Bind")
	}
	reply, err := i.join(btpContext)
	if err != nil {
		return "", err
	}
	if err := sink(ctx, reply); err != nil {
		return "", err
	}
	return i.id, nil
}

func (i *Inferior) join(btpContext btpxml.Message) (btpxml.Message, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	now := i.now()
	if i.state == nil {
		var qualifiers btpxml.Qualifiers
		if i.script.Name != "" {
			qualifiers = append(qualifiers, btpxml.InferiorName(i.script.Name))
		}
		i.state = protocol.NewInferior(now, i.id, []btpxml.Address{i.address}, btpContext, qualifiers)
		if i.script.Contradict || i.script.Hazard {
			i.vote(now)
		}
	}
	if i.state.SuperiorID != btpContext.SuperiorID {
		return btpxml.Message{}, errors.New("btptest: this Inferior is in another transaction: make one for each")
	}
	return i.state.OneShot(now), nil
}

// ID returns the inferior-identifier.
func (i *Inferior) ID() string { return i.id }

// State returns what has become of the work, such as btpxml.StateConfirmed or StateCancelled, whatever
// it was told. It is btpxml.StateUnknown until the Inferior enrols.
func (i *Inferior) State() btpxml.State {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.state == nil {
		return btpxml.StateUnknown
	}
	i.work(i.now())
	return i.state.State
}

// Received returns the Superior's messages in order, with their qualifiers, and without repeats.
func (i *Inferior) Received() []btpxml.Message {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.Clone(i.received)
}

func (i *Inferior) answer(messages []btpxml.Message) (answers []btpxml.Message) {
	i.mu.Lock()
	defer i.mu.Unlock()
	now := i.now()
	for _, m := range messages {
		if last := len(i.received) - 1; last < 0 || i.received[last].Kind != m.Kind {
			i.received = append(i.received, m)
		}
		i.work(now)
		i.misbehave(now, m.Kind)
		i.state.Receive(now, m)
		i.work(now)
		answers = append(answers, i.state.Answer(now, m)...)
	}
	return answers
}

func (i *Inferior) misbehave(now time.Time, order btpxml.Kind) {
	opposite, outcome := map[btpxml.Kind]btpxml.Decision{
		btpxml.Confirm: btpxml.DecisionCancel, btpxml.Cancel: btpxml.DecisionConfirm,
	}[order]
	switch {
	case !outcome || i.state.State != btpxml.StatePrepared:
	case i.script.Hazard:
		i.state.Hazard(now, btpxml.HazardMixed, "the script says so")
	case i.script.Contradict:
		i.state.Decide(now, opposite, "the script says so")
	}
}

// work does the tasks whose Delay is over.
func (i *Inferior) work(now time.Time) {
	for {
		i.state.Tick(now)
		if task := i.state.Task(); task != i.task {
			i.task = task
			i.since = now
		}
		// Nobody waits for what the Inferior does unasked, so that takes no time.
		asked := i.task == protocol.TaskPrepare || i.state.Order != "" && !i.script.Refuse
		switch {
		case i.task == protocol.NoTask, asked && now.Sub(i.since) < i.script.Delay:
			return
		case i.task == protocol.TaskPrepare:
			i.vote(now)
		default:
			i.state.Applied(now)
		}
	}
}

func (i *Inferior) vote(now time.Time) {
	offer := protocol.Offer{Qualifiers: i.script.Offer}
	if i.script.Hold > 0 {
		offer.Expires = now.Add(i.script.Hold)
	}
	switch {
	case i.script.Refuse:
		i.state.Decide(now, btpxml.DecisionCancel, "the script says so")
	case i.script.Resign:
		i.state.Resign(now)
	default:
		i.state.Vote(now, offer)
	}
}
