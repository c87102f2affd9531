package propagation

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"sync"
)

// keyMaker gives idempotency keys to calls that have none. Code that runs again with the same seed, and
// makes the same calls to each target in the same order, gets the same keys.
type keyMaker struct {
	seed string

	mu      sync.Mutex
	targets map[string]*places
}

// places numbers the calls to one target.
type places struct {
	next int
	// failed holds the places whose calls failed, in ascending order. Later calls take them first, so that
	// a repeat has the key of what it repeats, and shifts no other call's.
	failed []int
}

// next returns a call's key, and the function to call if it fails.
func (k *keyMaker) next(superiorID, target string) (key string, failed func()) {
	target = superiorID + " " + target
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.targets == nil {
		k.targets = map[string]*places{}
	}
	p := k.targets[target]
	if p == nil {
		p = &places{}
		k.targets[target] = p
	}
	place := p.next
	if len(p.failed) > 0 {
		place = p.failed[0]
		p.failed = p.failed[1:]
	} else {
		p.next++
	}
	return "btp-" + digest(k.seed, target, strconv.Itoa(place)), sync.OnceFunc(func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		p.failed = append(p.failed, place)
		slices.Sort(p.failed)
	})
}

// keys returns nil where nothing would repeat a call.
func (t transaction) keys() *keyMaker {
	switch {
	case t.attempt != nil:
		return &t.attempt.keys
	case t.served != nil && t.served.keys.seed != "":
		return &t.served.keys
	default:
		return nil
	}
}

// KeyInActivity returns the idempotency key for the next piece of work that an activity does in its own
// process for a service. It returns "" outside an activity.
func KeyInActivity(ctx context.Context, service string) string {
	t, _ := transactionIn(ctx)
	if t.attempt == nil {
		return ""
	}
	key, _ := t.attempt.keys.next(t.context.SuperiorID, "service "+service)
	return key
}

// digest returns 96 bits, which no two calls share by chance.
func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return hex.EncodeToString(sum[:12])
}
