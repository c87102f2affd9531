package protocol

import (
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Recount corrects the number of attempts that people are shown, once the driver knows what really left: a repeat
// is left out while the request before it is in flight, and Temporal may try one activity several times.
type Recount struct {
	// Link is that of a Send, or the identifier of the Inferior that a call was for.
	Link   string
	Kind   btpxml.Kind
	Change int
}

func (c Recount) giveTo(n *Node, _ time.Time, _ *Response) error {
	if d := n.deliveryOn(c.Link); d != nil && d.Kind == c.Kind {
		// If even the first was left out, a workflow task that was lost has sent it.
		d.Made = max(d.made()+c.Change, 1)
	}
	return nil
}

// deliveryOn returns the Delivery of a link, if a status shows it.
func (n *Node) deliveryOn(link string) *Delivery {
	sort, digits, _ := strings.Cut(link, "/")
	number, err := strconv.Atoi(digits)
	switch r := n.Find(link); {
	case r != nil && r.Steps != nil:
		return &r.Delivery
	case sort == superiorLink && n.Up != nil:
		return &n.Up.Delivery
	case sort == inferiorLink && err == nil && number >= 0 && number < len(n.Inferiors):
		return &n.Inferiors[number].Delivery
	default:
		return nil
	}
}
