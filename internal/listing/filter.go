package listing

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
)

// StateOpen is the Filter.State of every node whose workflow is running.
const StateOpen = "open"

// StateInDoubt is the Filter.State of the nodes that Counts.InDoubt counts.
const StateInDoubt = "in-doubt"

// Filter picks nodes. The zero value picks all, and each field that is set must hold.
type Filter struct {
	// State is one of FilterStates.
	State string `json:"state,omitempty"`
	// Attention picks the nodes that an operator should look at.
	Attention bool `json:"attention,omitempty"`
	// OlderThan and NewerThan count from when a node began to when the first page was asked for.
	OlderThan time.Duration `json:"olderThan,omitempty"`
	NewerThan time.Duration `json:"newerThan,omitempty"`
	// Search picks the nodes that have each of its words in their name, business key, participants or offers'
	// identifiers, whatever the letter case and accents, and those whose identifier starts with it.
	Search string `json:"search,omitempty"`
	// Key picks the Decider that a business key has begun.
	Key string `json:"key,omitempty"`
	// Limit is the most rows on the page. The default is DefaultLimit.
	Limit int `json:"limit,omitempty"`
	// Page is the Next of a Page with the same filter.
	Page string `json:"page,omitempty"`
}

var (
	passingStates = []btpxml.State{
		btpxml.StateEnrolling, btpxml.StateActive, btpxml.StatePreparing, btpxml.StatePrepared,
		btpxml.StateConfirming, btpxml.StateCancelling, btpxml.StateResigning,
	}
	inDoubtStates = []btpxml.State{btpxml.StatePrepared, btpxml.StateConfirming, btpxml.StateCancelling}
	outcomes      = []btp.Outcome{btp.Confirmed, btp.Cancelled, btp.Mixed, btp.Moved}
	// otherStates are those in which a node may be open or closed.
	otherStates = []btpxml.State{
		btpxml.StateAutonomouslyConfirmed, btpxml.StateAutonomouslyCancelled, btpxml.StateResigned, btpxml.StateHazard,
		btpxml.StateCancelContradiction, btpxml.StateConfirmContradiction, btpxml.StateContradicted, btpxml.StateInaccessible,
	}
)

// FilterStates returns what Filter.State may be: StateOpen, StateInDoubt, a state or an outcome.
func FilterStates() []string {
	return slices.Concat([]string{StateOpen, StateInDoubt}, spell(passingStates), spell(outcomes), spell(otherStates))
}

func spell[T ~string](values []T) (words []string) {
	for _, value := range values {
		words = append(words, string(value))
	}
	return words
}

func (f Filter) check() error {
	switch {
	case f.State != "" && !slices.Contains(FilterStates(), f.State):
		return &gateway.RefusalError{Reason: fmt.Sprintf("%.40q is not a state: use one of %s", f.State, strings.Join(FilterStates(), ", "))}
	case f.OlderThan < 0 || f.NewerThan < 0:
		return &gateway.RefusalError{Reason: "an age cannot be negative"}
	case f.NewerThan > 0 && f.OlderThan >= f.NewerThan:
		return &gateway.RefusalError{Reason: fmt.Sprintf("nothing is both older than %s and newer than %s", f.OlderThan, f.NewerThan)}
	case len(f.Search) > MaxSearchBytes || len(f.Key) > MaxKeyBytes:
		return &gateway.RefusalError{Reason: fmt.Sprintf("a search has at most %d bytes, and a key %d", MaxSearchBytes, MaxKeyBytes)}
	case f.Search != "" && f.Key != "":
		return &gateway.RefusalError{Reason: "a key names one transaction, so it takes no search"}
	case f.Limit < 0 || f.Limit > MaxLimit:
		return &gateway.RefusalError{Reason: fmt.Sprintf("the limit must be from 1 to %d: ask for the next page to get more", MaxLimit)}
	default:
		return nil
	}
}

func (f Filter) byOutcome() bool { return slices.Contains(outcomes, btp.Outcome(f.State)) }

// closedStatuses returns a condition for each part of the list that holds closed runs.
func (f Filter) closedStatuses() []string {
	switch {
	case f.State == StateOpen, f.State == StateInDoubt:
		return nil
	case f.Attention, slices.Contains(passingStates, btpxml.State(f.State)):
		return interruptions
	default:
		return []string{isNotContinued}
	}
}

func (f Filter) has(p part) bool { return p >= openPart && int(p-closedPart) < len(f.closedStatuses()) }

// matches checks all but Search and Key.
func (f Filter) matches(r Row, now time.Time) bool {
	age := now.Sub(r.Began)
	switch {
	case f.Attention && r.Attention == "", f.OlderThan > 0 && age < f.OlderThan, f.NewerThan > 0 && age > f.NewerThan:
		return false
	case f.State == StateOpen:
		return r.Open
	case f.State == StateInDoubt:
		return r.Open && slices.Contains(inDoubtStates, r.State)
	case f.byOutcome():
		return r.Outcome == btp.Outcome(f.State)
	default:
		return f.State == "" || r.State == btpxml.State(f.State)
	}
}

// hasMixedFirst says that the list goes through its parts twice: for the mixed outcomes, and for the rest.
func (f Filter) hasMixedFirst() bool { return f.Attention && !f.byOutcome() }
