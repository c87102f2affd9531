package terminal

import (
	"cmp"
	"io"
	"strconv"
	"time"

	"github.com/temporal-btp/btp/internal/listing"
)

// List writes one line for each node.
func List(w io.Writer, now time.Time, rows []listing.Row) {
	t := table{{"ID", "NAME", "ROLE", "STATE", "INFERIORS", "BEGAN", "ATTENTION"}}
	for _, r := range rows {
		inferiors := ""
		if r.Inferiors > 0 {
			inferiors = strconv.Itoa(r.Inferiors)
		}
		t = append(t, []string{
			Safe(r.ID), clip(r.Name, maxNameRunes), Safe(string(r.Role)), Safe(cmp.Or(string(r.Outcome), string(r.State))),
			inferiors, relativeTime(now, r.Began), clip(r.Attention, maxTextRunes),
		})
	}
	t.write(w)
}
