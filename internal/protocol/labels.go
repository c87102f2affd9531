package protocol

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

// These keep a list of labels to a few lines.
const (
	maxListedLabels = 8
	maxListedRunes  = 60
)

// generatedID finds the first digits of an identifier that nobody chose.
var generatedID = regexp.MustCompile(`^urn:(?:btp:\w+|uuid):([0-9a-f]{8})`)

// Labels returns what a person calls each Inferior, by identifier. An Inferior that has no name, or shares one,
// is told apart by its position.
func (n *Node) Labels() map[string]string {
	labels := make(map[string]string, len(n.Inferiors))
	uses := make(map[string]int, len(n.Inferiors))
	for at, r := range n.Inferiors {
		labels[r.ID] = r.label(at)
		uses[labels[r.ID]]++
	}
	for at, r := range n.Inferiors {
		if uses[labels[r.ID]] > 1 {
			labels[r.ID] += fmt.Sprintf(" (no. %d)", at+1)
		}
	}
	return labels
}

func (r *Relationship) label(position int) string {
	if name := r.EnrolQualifiers.InferiorName(); name != "" {
		return name
	}
	if r.Steps != nil {
		return fmt.Sprintf("Step %d", position+1)
	}
	if match := generatedID.FindStringSubmatch(r.ID); match != nil {
		return match[1]
	}
	return r.ID
}

// labelOf is Labels for one Inferior, and does not look for others of the same name.
func (n *Node) labelOf(r *Relationship) string {
	at, _ := n.position(r.ID)
	return r.label(at)
}

// ListLabels names the first Inferiors of a list, as a sentence would.
func (n *Node) ListLabels(items []btpxml.Item) string {
	if len(items) == 0 {
		return ""
	}
	labels := n.Labels()
	var named []string
	for _, item := range items[:min(len(items), maxListedLabels)] {
		named = append(named, fmt.Sprintf("%.*s", maxListedRunes, cmp.Or(labels[item.ID], item.ID)))
	}
	if more := len(items) - len(named); more > 0 {
		named = append(named, fmt.Sprintf("%d more", more))
	}
	if last := len(named) - 1; last > 0 {
		return strings.Join(named[:last], ", ") + " and " + named[last]
	}
	return named[0]
}
