package console

import (
	"net/http"
	"sync"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
)

// countsRest is how many times as long as the counts took to read they are reused, so that any number
// of open consoles keep Temporal's index busy for a tenth of the time at most.
const countsRest = 9

func (c *console) list(r *http.Request) (gateway.Listing, error) {
	p := readParameters(r, "state", "attention", "olderThan", "newerThan", "limit", "page")
	filter := gateway.Filter{
		State: p.Get("state"), Attention: p.flag("attention"), OlderThan: p.duration("olderThan"),
		NewerThan: p.duration("newerThan"), Limit: p.count("limit"), Page: p.Get("page"),
	}
	if p.err != nil {
		return gateway.Listing{}, p.err
	}
	return c.Gateway.List(r.Context(), filter)
}

type sharedCounts struct {
	sync.Mutex
	latest  gateway.Counts
	expires time.Time
}

func (c *console) count(r *http.Request) (gateway.Counts, error) {
	c.counts.Lock()
	defer c.counts.Unlock()
	if began := time.Now(); began.After(c.counts.expires) {
		counts, err := c.Gateway.Counts(r.Context())
		if err != nil {
			return counts, err
		}
		c.counts.latest, c.counts.expires = counts, time.Now().Add(countsRest*time.Since(began))
	}
	return c.counts.latest, nil
}
