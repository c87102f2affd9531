package stage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Outcome is what a sample's application believes has happened.
type Outcome struct {
	Summary string
	// Entries must be in the books as they stand here. Any other entry must have cancelled or lapsed.
	Entries []Entry
}

// Bought returns the Outcome in which these offers, and no others, were confirmed.
func Bought(offers []Entry, format string, args ...any) Outcome {
	entries := slices.Clone(offers)
	for at := range entries {
		entries[at].State = Confirmed
	}
	return Outcome{Summary: fmt.Sprintf(format, args...), Entries: entries}
}

// Audit returns an error that lists each way in which the services' books disagree with the outcome.
func (s *Stage) Audit(ctx context.Context, outcome Outcome) error {
	books, err := s.Books(ctx)
	if err != nil {
		return err
	}
	expected := map[string]Entry{}
	for _, e := range outcome.Entries {
		expected[e.ID] = e
	}
	var faults []string
	for _, e := range books {
		switch want, agreed := expected[e.ID]; {
		case agreed && e != want:
			faults = append(faults, fmt.Sprintf("%s has %s, and not %s", e.Firm, describe(e), describe(want)))
		case !agreed && e.State != Cancelled && e.State != Lapsed:
			faults = append(faults, fmt.Sprintf("%s has %s, which is no part of the outcome", e.Firm, describe(e)))
		}
		delete(expected, e.ID)
	}
	for _, e := range outcome.Entries {
		if _, missing := expected[e.ID]; missing {
			faults = append(faults, fmt.Sprintf("%s has no entry for %s", e.Firm, describe(e)))
		}
	}
	if len(faults) == 0 {
		return nil
	}
	return errors.New(strings.Join(faults, "; "))
}

func describe(e Entry) string {
	return strings.TrimSpace(fmt.Sprintf("%s at %s %s %s", e.Item, e.Price, e.State, e.Note))
}

// Poll is how often a sample looks at something that it is waiting for.
const Poll = 10 * time.Millisecond

// Settle waits until no entry is provisional.
func (s *Stage) Settle(ctx context.Context) error {
	for ; ; time.Sleep(Poll) {
		books, err := s.Books(ctx)
		if err != nil || !slices.ContainsFunc(books, func(e Entry) bool { return e.State == Held || e.State == Placed }) {
			return err
		}
	}
}
