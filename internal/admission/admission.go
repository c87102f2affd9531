// Package admission keeps a coordinator at its best rate when it is offered more than it can carry.
//
// Requests that all go to Temporal at once all become slow, and then time out with their work half done. So only a
// few are served at a time. Those that can expect a turn within seconds queue for it, and the rest are refused at
// once, before anything is recorded. A request that waits for its peers costs little, and gives up its turn.
package admission

import (
	"context"
	"errors"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"time"
)

var (
	// ErrOverloaded refuses a request before anything is recorded.
	ErrOverloaded = errors.New("the coordinator is overloaded, and has recorded nothing of this request")
	// ErrCrowded ends the wait of a request that has been taken.
	ErrCrowded = errors.New("the request was taken, and too many callers are waiting for it to wait too")
)

// Priority orders the queue.
type Priority int

const (
	// Deciding is for a request to an open transaction, whose services hold something until it ends.
	Deciding Priority = iota
	// Beginning is for a request that makes a new transaction.
	Beginning
)

const (
	// queueSeconds is how many seconds of work may queue, at the rate at which requests have just been served.
	queueSeconds = 3
	// maxQueueTime refuses a request whose turn has not come after all, as when Temporal stalls.
	maxQueueTime = 15 * time.Second
	// slowTurn is a sign that too many are being served. Once workflow tasks wait five seconds for their worker,
	// Temporal has each one replay its history, and queries time out behind them, so less and less gets done.
	slowTurn = 3 * time.Second
	// maxTurnTime takes the turn from a request that is stuck, as on a task queue with no worker.
	maxTurnTime = 5 * time.Second
	// crowdedWait is how long a caller waits when there is no place for it, which is enough for most outcomes.
	crowdedWait = 2 * time.Second
	// logInterval paces the warnings.
	logInterval = 10 * time.Second
)

// Limits sizes a Gate.
type Limits struct {
	// Turns is how many requests are served at a time. Half as many again may be, if they are Deciding. While turns
	// are slow, the Gate gives fewer, down to a quarter.
	Turns int
	// Burst is how many Beginning requests may always queue, and a quarter of how many Deciding ones may.
	Burst int
	// Waiters is how many requests may wait for their peers for as long as they ask.
	Waiters int
}

const (
	// turnsPerCore is enough to keep a core busy, and few enough that each turn takes under a second.
	turnsPerCore = 32
	// burst is about two seconds of work for two cores. It stands in for a rate that has not been seen yet.
	burst = 256
	// maxWaiters bounds the memory that waiting requests take.
	maxWaiters = 4096
)

// DefaultLimits suits the machine that the process runs on.
func DefaultLimits() Limits {
	return Limits{Turns: turnsPerCore * max(runtime.GOMAXPROCS(0), 2), Burst: burst, Waiters: maxWaiters}
}

// Gate hands out turns. It is safe for concurrent use.
type Gate struct {
	limits Limits
	logger *slog.Logger

	mu sync.Mutex
	// turns is the part of limits.Turns that is being given.
	turns   int
	serving int
	waiters int
	// queues holds, by Priority and oldest first, a channel for each request, which is closed to give it its turn.
	queues [2][]chan struct{}
	served recentCount
	// refused counts the refusals since the last warning, which was at warned.
	refused int
	warned  time.Time
}

// NewGate returns a Gate that warns the logger while it refuses requests.
func NewGate(limits Limits, logger *slog.Logger) *Gate {
	return &Gate{limits: limits, logger: logger, turns: limits.Turns}
}

type turnKey struct{}

// turn is one request's time at the Gate.
type turn struct {
	gate *Gate
	end  func()
}

// Enter waits for a request's turn, or returns ErrOverloaded. The context is for StepAside, and the caller must call
// leave once it has answered.
func (g *Gate) Enter(ctx context.Context, p Priority) (_ context.Context, leave func(), _ error) {
	ready, queued := g.join(p)
	if !queued {
		return ctx, nil, g.refuse()
	}
	patience := time.NewTimer(maxQueueTime)
	defer patience.Stop()
	select {
	case <-ready:
	case <-patience.C:
		g.abandon(p, ready)
		return ctx, nil, g.refuse()
	case <-ctx.Done():
		g.abandon(p, ready)
		return ctx, nil, ErrOverloaded
	}
	began := time.Now()
	t := turn{gate: g, end: sync.OnceFunc(func() { g.endTurn(time.Since(began)) })}
	stuck := time.AfterFunc(maxTurnTime, t.end)
	return context.WithValue(ctx, turnKey{}, t), func() {
		stuck.Stop()
		t.end()
	}, nil
}

// StepAside ends the turn of a request that is about to wait for its peers. The wait must end with the context that
// it returns, whose cause is ErrCrowded if too many are waiting. It does nothing for a request that had no turn.
func StepAside(ctx context.Context) (_ context.Context, waited func()) {
	t, hadTurn := ctx.Value(turnKey{}).(turn)
	if !hadTurn {
		return ctx, func() {}
	}
	t.end()
	g := t.gate
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.waiters >= g.limits.Waiters {
		return context.WithTimeoutCause(ctx, crowdedWait, ErrCrowded)
	}
	g.waiters++
	return ctx, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.waiters--
	}
}

// join queues a request, unless more are ahead of it than can be served soon.
func (g *Gate) join(p Priority) (ready chan struct{}, queued bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	ahead, room := len(g.queues[Deciding]), 4*g.limits.Burst
	if p == Beginning {
		ahead, room = ahead+len(g.queues[Beginning]), g.limits.Burst
	}
	if ahead >= max(room, g.served.total(time.Now())) {
		return nil, false
	}
	ready = make(chan struct{})
	g.queues[p] = append(g.queues[p], ready)
	g.giveTurns()
	return ready, true
}

// abandon takes a request out of its queue, or passes on the turn that it has just been given.
func (g *Gate) abandon(p Priority, ready chan struct{}) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if at := slices.Index(g.queues[p], ready); at >= 0 {
		g.queues[p] = slices.Delete(g.queues[p], at, at+1)
		return
	}
	g.serving--
	g.giveTurns()
}

func (g *Gate) endTurn(took time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if took < slowTurn {
		g.turns = min(g.turns+1, g.limits.Turns)
	} else {
		g.turns = max(g.turns-2, g.limits.Turns/4, 1)
	}
	g.serving--
	g.served.add(time.Now())
	g.giveTurns()
}

// giveTurns serves the queues in order. The caller holds mu.
func (g *Gate) giveTurns() {
	for p, turns := range [...]int{Deciding: g.turns + (g.turns+1)/2, Beginning: g.turns} {
		for ; len(g.queues[p]) > 0 && g.serving < turns; g.serving++ {
			close(g.queues[p][0])
			g.queues[p] = g.queues[p][1:]
		}
	}
}

func (g *Gate) refuse() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.refused++
	if time.Since(g.warned) >= logInterval {
		g.logger.Warn("the coordinator is overloaded, and refuses requests with 429", "refused", g.refused)
		g.refused, g.warned = 0, time.Now()
	}
	return ErrOverloaded
}

// recentCount counts what has happened in the last queueSeconds.
type recentCount [queueSeconds]struct {
	second int64
	count  int
}

func (c *recentCount) add(now time.Time) {
	bucket := &c[now.Unix()%queueSeconds]
	if bucket.second != now.Unix() {
		bucket.second, bucket.count = now.Unix(), 0
	}
	bucket.count++
}

func (c *recentCount) total(now time.Time) (total int) {
	for _, bucket := range c {
		if now.Unix()-bucket.second < queueSeconds {
			total += bucket.count
		}
	}
	return total
}
