package listing

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
)

// indexLag is how long Temporal's index may go on showing a closed run as open.
const indexLag = 3 * time.Second

// part is a stretch of the list with one order.
type part int

const (
	// openPart has the runs that were open at the cursor's horizon or since, by start. Temporal's own
	// order will not do: a run that closes between two pages would come round again.
	openPart part = iota
	// closedPart has the runs that had closed by then, in Temporal's order. A filter may divide it
	// into several parts, which take the numbers that follow.
	closedPart
)

// position places a run in the list.
type position struct {
	Started time.Time `json:"s,omitzero"`
	Closed  time.Time `json:"c,omitzero"`
	RunID   string    `json:"r,omitempty"`
}

func newestFirst(a, b position) int {
	return cmp.Or(b.Started.Compare(a.Started), strings.Compare(b.RunID, a.RunID))
}

// cursor is how far a list has got. It comes back from the caller, so only its times enter a query.
type cursor struct {
	Filter string `json:"f"`
	// Now is when the first page was asked for, and Newest the start of the newest run it found.
	Now    time.Time `json:"n"`
	Newest time.Time `json:"w"`

	// Leading holds the IDs of the rows that came before any from the index, and PastLeading says that
	// there are no more. PastMixed says that the mixed outcomes have been listed, if they come first.
	Leading     []string `json:"i,omitempty"`
	PastLeading bool     `json:"a,omitempty"`
	PastMixed   bool     `json:"m,omitempty"`

	Part part `json:"p,omitempty"`
	// Batch is Temporal's token for the batch of closed runs in hand, and Last the last run passed.
	Batch []byte   `json:"b,omitempty"`
	Last  position `json:"l,omitzero"`
}

// horizon divides the open part from the closed.
func (c cursor) horizon() time.Time { return c.Now.Add(-indexLag) }

func (c cursor) enter(p part, batch []byte) cursor {
	c.Part = p
	c.Batch = batch
	c.Last = position{}
	return c
}

func openCursor(f Filter) (cursor, error) {
	// A digest keeps a business key, or a transaction-identifier, out of the token.
	digest := sha256.Sum256(fmt.Appendf(nil, "%s %t %s %s %q %q", f.State, f.Attention, f.OlderThan, f.NewerThan, f.Search, f.Key))
	filter := hex.EncodeToString(digest[:4])
	c := cursor{Filter: filter, Now: time.Now().UTC().Truncate(time.Millisecond)}
	if f.Page == "" {
		c.Newest = c.horizon()
		return c, nil
	}
	c = cursor{}
	data, err := base64.RawURLEncoding.DecodeString(f.Page)
	if err != nil || json.Unmarshal(data, &c) != nil || c.Now.IsZero() || (c.Filter == filter && !f.has(c.Part)) {
		return c, errBadPage
	}
	if c.Filter != filter {
		return c, &gateway.RefusalError{Reason: "the page is from a list with another filter: keep the filter, or start from the first page"}
	}
	return c, nil
}

var errBadPage = &gateway.RefusalError{Reason: "the page is not one that a list has given"}

func (c cursor) page() (string, error) {
	data, err := json.Marshal(c)
	return base64.RawURLEncoding.EncodeToString(data), err
}
