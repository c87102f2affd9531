package listing

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/view"
)

// maxDeepSearches bounds the nodes that one call reads whole, because their rows lack some of their Inferiors. Each
// may take a worker a replay.
const maxDeepSearches = 20

// words is a search, folded. A node matches if each word is in one of its terms.
type words []string

func wordsOf(search string) words { return strings.Fields(view.Fold(search)) }

// findIn returns the terms that hold the words, or nil unless all are found. It prefers one term that holds them all.
func (w words) findIn(terms iter.Seq[view.Term]) (matched []view.Term) {
	missing := slices.Clone(w)
	for term := range terms {
		text, before := view.Fold(term.Text), len(missing)
		if !slices.ContainsFunc(w, func(word string) bool { return !strings.Contains(text, word) }) {
			return []view.Term{term}
		}
		missing = slices.DeleteFunc(missing, func(word string) bool { return strings.Contains(text, word) })
		if len(missing) < before {
			matched = append(matched, term)
		}
	}
	if len(missing) > 0 {
		return nil
	}
	return matched
}

func (w words) findInRow(row Row) []view.Term {
	if len(w) == 0 {
		return nil
	}
	return w.findIn(slices.Values(view.TermsIn(row.ID, row.Summary)))
}

// mayMatch tells whether a row is worth a closer look. It counts one that would have to be read whole, and will not be.
func (s *scan) mayMatch(row Row) bool {
	switch {
	case len(s.words) == 0, s.words.findInRow(row) != nil:
		return true
	case !view.IsPartial(row.Summary):
		return false
	case s.deepSearches == maxDeepSearches:
		s.partlySearched.Add(1)
		return false
	default:
		s.deepSearches++
		return true
	}
}

// match returns why a node's row matches the search, or nil. It reads the node if the row does not have enough.
func (s *scan) match(ctx context.Context, row Row, run listedRun) []view.Term {
	if matched := s.words.findInRow(row); matched != nil || len(s.words) == 0 || !view.IsPartial(row.Summary) {
		return matched
	}
	ctx, cancel := context.WithTimeout(ctx, pageTimeout)
	defer cancel()
	start, err := s.lister.gateway.ReadRun(ctx, run.place())
	if err != nil || start.Node == nil {
		s.partlySearched.Add(1)
		return nil
	}
	return s.words.findIn(view.Terms(start.Node))
}

func (r listedRun) place() gateway.Run {
	return gateway.Run{
		Node: r.node, WorkflowID: r.workflowID, RunID: r.RunID, Running: r.running(), Completed: r.completed(),
	}
}
