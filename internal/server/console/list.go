package console

import (
	"net/http"
	"sync"
	"time"

	"github.com/temporal-btp/btp/internal/listing"
)

// countsRest is how many times as long as the counts took to read they are reused, so that any number
// of open consoles keep Temporal's index busy for a tenth of the time at most.
const countsRest = 9

func (c *console) list(r *http.Request) (listing.Page, error) {
	p := readParameters(r, "state", "attention", "olderThan", "newerThan", "limit", "page")
	filter := listing.Filter{
		State: p.Get("state"), Attention: p.flag("attention"), OlderThan: p.duration("olderThan"),
		NewerThan: p.duration("newerThan"), Limit: p.count("limit"), Page: p.Get("page"),
	}
	if p.err != nil {
		return listing.Page{}, p.err
	}
	return listing.New(c.Gateway).List(r.Context(), filter)
}

type sharedCounts struct {
	sync.Mutex
	latest  listing.Counts
	expires time.Time
}

func (c *console) count(r *http.Request) (listing.Counts, error) {
	c.counts.Lock()
	defer c.counts.Unlock()
	if began := time.Now(); began.After(c.counts.expires) {
		counts, err := listing.New(c.Gateway).Counts(r.Context())
		if err != nil {
			return counts, err
		}
		c.counts.latest, c.counts.expires = counts, time.Now().Add(countsRest*time.Since(began))
	}
	return c.counts.latest, nil
}
