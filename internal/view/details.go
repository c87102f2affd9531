package view

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/printable"
	"github.com/temporal-btp/btp/internal/protocol"
)

// These keep the details within Temporal's 20,000 bytes, and a summary within its 400 even under a codec.
const (
	maxDetailedInferiors = 40
	maxNameBytes         = 40
	maxSentenceBytes     = 240
)

// Name returns a user's name for something as part of a summary in Temporal's UI, which is Markdown.
func Name(name string) string { return printable.Markdown(name, maxNameBytes) }

// Names returns the first few of some names as a list in a sentence.
func Names(names []string) string {
	const shown = 3
	var words []string
	for _, name := range names[:min(len(names), shown)] {
		words = append(words, Name(name))
	}
	if len(names) > shown {
		words = append(words, fmt.Sprint(len(names)-shown, " more"))
	}
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}

// Title names a transaction in Temporal's UI, as in "Cohesion: Trip to Oslo".
func Title(n *protocol.Node) string {
	kind := cmp.Or(string(n.Type), "transaction")
	title := strings.ToUpper(kind[:1]) + kind[1:]
	if n.Name == "" {
		return title
	}
	return title + ": " + Name(n.Name)
}

// Details describes a node and its Inferiors for Temporal's UI, in Markdown.
func Details(now time.Time, n *protocol.Node) string {
	s := n.View()
	var out strings.Builder
	fmt.Fprintf(&out, "%s is **%s**.\n\n", Title(n), cmp.Or(string(s.Outcome), string(s.State)))
	if s.Reason != "" {
		fmt.Fprintf(&out, "Reason: %s\n\n", sentence(s.Reason))
	}
	if s.Attention != "" {
		fmt.Fprintf(&out, "**It needs attention:** %s ([what to do](%s))\n\n", sentence(s.Attention), s.Need.Runbook)
	}
	if !s.Deadline.IsZero() {
		fmt.Fprintf(&out, "Unless it is decided, it cancels at %s.\n\n", s.Deadline.UTC().Format("2006-01-02 15:04:05 UTC"))
	}
	inferiors := append(mostTelling(now, n), n.ViewOfUnenrolled()...)
	total := len(n.Inferiors) + len(inferiors) - min(len(n.Inferiors), maxDetailedInferiors)
	if total > 0 {
		out.WriteString("| Participant | Status | Note |\n| --- | --- | --- |\n")
	}
	for _, inferior := range inferiors[:min(total, maxDetailedInferiors)] {
		note := cmp.Or(joinNotes(inferior.Trouble, inferior.Reason), inferior.Delivery.LastError)
		fmt.Fprintf(&out, "| %s | %s | %s |\n", Name(cmp.Or(inferior.Name, inferior.ID)), inferior.Status, sentence(note))
	}
	if total > maxDetailedInferiors {
		fmt.Fprintf(&out, "\nThe query `%s` lists the other %d.\n", btp.QueryStatus, total-maxDetailedInferiors)
	}
	return out.String()
}

// mostTelling returns as many Inferiors as the details hold, beginning with those that are in trouble or failing.
func mostTelling(now time.Time, n *protocol.Node) (views []btp.InferiorStatus) {
	for _, wantTrouble := range []bool{true, false} {
		for _, r := range n.Inferiors {
			if len(views) == maxDetailedInferiors {
				return views
			}
			if (r.Troubled() || r.Delivery.Error != "") == wantTrouble {
				views = append(views, n.ViewOf(now, r))
			}
		}
	}
	return views
}

func joinNotes(trouble, reason string) string {
	if trouble == "" || reason == "" || strings.Contains(trouble, reason) {
		return cmp.Or(trouble, reason)
	}
	return trouble + ": " + reason
}

func sentence(text string) string { return printable.Markdown(text, maxSentenceBytes) }
