// Package carrier moves BTP messages between peers: out to the best of their addresses, and in from
// HTTP requests. It also holds the policy on which addresses may be used at all.
package carrier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Carrier sends messages over one binding. It is safe for concurrent use.
type Carrier interface {
	// Carry returns what the peer answered on its response, which may be nothing. After an error the
	// messages may still have arrived. It returns promptly once ctx ends, and does not change messages.
	Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error)
}

// Deliver sends messages to a peer's alternative addresses, highest priority first, and returns the
// answers from the first that takes them. carriers is keyed by binding name.
//
// An address that is slow gets a head start, and then races the next one, so the peer may get the
// messages more than once. If all fail, the error wraps each failure.
func Deliver(
	ctx context.Context, carriers map[string]Carrier, to []btpxml.Address, messages []btpxml.Message,
) ([]btpxml.Message, error) {
	try := func(ctx context.Context, a btpxml.Address) ([]btpxml.Message, error) {
		c := carriers[a.Binding]
		if c == nil {
			return nil, fmt.Errorf("the binding %q is not supported", Printable(a.Binding))
		}
		return c.Carry(ctx, a, withTargetInfo(messages, a.Info))
	}
	switch len(to) {
	case 0:
		return nil, errors.New("there is no address to send to")
	case 1:
		return try(ctx, to[0])
	}
	byPriority := func(a, b btpxml.Address) int { return cmp.Compare(b.Priority, a.Priority) }
	return race(ctx, slices.SortedStableFunc(slices.Values(to), byPriority), try)
}

// race starts each try when the one before has failed or used up its head start.
func race(
	ctx context.Context, to []btpxml.Address, try func(context.Context, btpxml.Address) ([]btpxml.Message, error),
) ([]btpxml.Message, error) {
	type result struct {
		answers []btpxml.Message
		err     error
	}
	results := make(chan result)
	running := 0
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		cancel()
		for range running {
			<-results
		}
	}()

	lead := headStart(ctx, len(to))
	var failures error
	for len(to) > 0 || running > 0 {
		var startNext <-chan time.Time
		if len(to) > 0 {
			go func(a btpxml.Address) {
				answers, err := try(ctx, a)
				results <- result{answers, err}
			}(to[0])
			to = to[1:]
			running++
			startNext = time.After(lead)
		}
		select {
		case <-startNext:
		case r := <-results:
			running--
			if r.err == nil {
				return r.answers, nil
			}
			failures = also(failures, r.err)
		}
	}
	return nil, failures
}

// headStart is short enough that every address has its turn before ctx ends.
func headStart(ctx context.Context, addresses int) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return min(maxHeadStart, time.Until(deadline)/time.Duration(addresses))
	}
	return maxHeadStart
}

// also is errors.Join on one line.
func also(first, second error) error {
	if first == nil {
		return second
	}
	return fmt.Errorf("%w; %w", first, second)
}

func withTargetInfo(messages []btpxml.Message, info string) []btpxml.Message {
	if info == "" {
		return messages
	}
	messages = slices.Clone(messages)
	for i := range messages {
		if m := &messages[i]; m.Kind == btpxml.RelatedGroup {
			m.Related = withTargetInfo(m.Related, info)
		} else {
			m.TargetInfo = info
		}
	}
	return messages
}
