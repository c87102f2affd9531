package terminal

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// These keep a row readable. The JSON has all of the text.
const (
	maxNameRunes  = 40
	maxOfferRunes = 60
	maxTextRunes  = 300
)

// Tree is a node, with the inner nodes below it.
type Tree struct {
	btp.Status
	WorkflowURL string `json:"workflowUrl,omitempty"`
	// Inner holds the nodes of this coordinator that are Inferiors of this one, by inferior-identifier.
	Inner map[string]*Tree `json:"inner,omitempty"`
	// Unread says why an Inferior that may be such a node is not in Inner.
	Unread map[string]string `json:"unread,omitempty"`
}

// AllInferiors returns the Inferiors of the node, and of the inner nodes below it.
func (t *Tree) AllInferiors() []btp.InferiorStatus {
	all := slices.Clone(t.Inferiors)
	for _, i := range t.Inferiors {
		if inner := t.Inner[i.ID]; inner != nil {
			all = append(all, inner.AllInferiors()...)
		}
	}
	return all
}

// Draw writes the node, and at most maxRows of the Inferiors below it.
func (t *Tree) Draw(w io.Writer, now time.Time, maxRows int) {
	t.writeHeading(w, now)
	switch {
	case len(t.Inferiors) == 0 && t.recordIsMissing():
		fmt.Fprintln(w, "\nIts Inferiors are not known.")
		return
	case len(t.Inferiors) == 0:
		fmt.Fprintln(w, "\nNo Inferior has enrolled.")
		return
	}
	d := drawing{now: now, rowsLeft: maxRows, rows: table{{"INFERIOR", "STATE", "OFFER", "DEADLINE", "ATTEMPTS", "NODE", "REMARKS"}}}
	d.addRows(t, "")
	fmt.Fprintln(w)
	d.rows.write(w)
}

// recordIsMissing tells whether the node only stands in for one that the store does not have.
func (t *Tree) recordIsMissing() bool { return t.Role == "" }

func (t *Tree) writeHeading(w io.Writer, now time.Time) {
	field := func(name, value string) {
		if value != "" {
			fmt.Fprintf(w, "%-10s %s\n", name, value)
		}
	}
	field("ID", Safe(t.ID))
	field("Name", clip(t.Name, maxTextRunes))
	field("Key", clip(t.Key, maxTextRunes))
	field("Role", Safe(string(t.Role)))
	field("State", stateWord(t.Outcome, t.State))
	field("Outcome", Safe(string(t.Outcome)))
	field("Reason", clip(t.Reason, maxTextRunes))
	field("Attention", describeAttention(t.Attention, t.Need))
	field("Since", relativeTime(now, t.Need.Since))
	field("Runbook", Safe(t.Need.Runbook))
	if t.recordIsMissing() {
		field("Noticed", relativeTime(now, t.Began))
	} else {
		field("Began", relativeTime(now, t.Began))
	}
	if t.Decision != "" {
		field("Decision", joinNonEmpty(", ", Safe(string(t.Decision)), relativeTime(now, t.Decided)))
	}
	field("Deadline", relativeTime(now, t.Deadline))
	field("Moved to", Safe(t.MovedTo))
	field("Workflow", Safe(t.WorkflowURL))
	if up := t.Superior; up != nil {
		field("Superior", joinNonEmpty("; ", Safe(up.ID)+" at "+Safe(up.Address), describeDelivery(now, up.Delivery)))
	}
	for _, signal := range t.Signals {
		if signal.Reply != nil && signal.Reply.Kind == btpxml.Fault {
			field("Refused", fmt.Sprintf("signal %s, %s: %s", Safe(signal.Name), relativeTime(now, signal.At), signal.Reply))
		}
	}
	if t.ActionsDropped+t.NotesDropped > 0 {
		field("Not kept", fmt.Sprintf("%d earlier actions and %d earlier notes", t.ActionsDropped, t.NotesDropped))
	}
	for _, action := range t.Actions {
		what := joinNonEmpty(" ", Safe(action.Kind), cmp.Or(Safe(action.Inferiors), clip(t.nameOf(action.InferiorID), maxNameRunes)))
		if action.By != "" {
			what += " by " + Safe(action.By)
		}
		field("Action", what+", "+relativeTime(now, action.At))
	}
	for _, note := range t.Notes {
		field("Note", joinNonEmpty(", ", relativeTime(now, note.At), clip(t.nameOf(note.InferiorID), maxNameRunes))+": "+Safe(note.Text))
	}
}

func (t *Tree) nameOf(id string) string {
	if id == "" {
		return "" // the whole transaction, although a lost one lists its Terminator with no identifier
	}
	if at := slices.IndexFunc(t.Inferiors, func(i btp.InferiorStatus) bool { return i.ID == id }); at >= 0 {
		return cmp.Or(t.Inferiors[at].Name, id)
	}
	return id
}

type drawing struct {
	now      time.Time
	rowsLeft int
	rows     table
}

// addRows adds a row for each Inferior, and below it those of its inner node. If rows run short, the
// levels nearer the top get them first, and within a level the Inferiors in trouble.
func (d *drawing) addRows(t *Tree, indent string) {
	shown := t.Inferiors
	if len(shown) > d.rowsLeft {
		shown = slices.SortedStableFunc(slices.Values(shown), func(a, b btp.InferiorStatus) int { return urgency(b) - urgency(a) })[:d.rowsLeft]
	}
	d.rowsLeft -= len(shown)
	uses := map[string]int{}
	for _, i := range t.Inferiors {
		uses[i.Name]++
		uses[i.ID]++
	}
	for at, i := range shown {
		branch := "├─ "
		below := "│  "
		if at == len(t.Inferiors)-1 {
			branch = "└─ "
			below = "   "
		}
		d.rows = append(d.rows, d.row(t, i, indent+branch+label(i, uses[i.Name] == 1)))
		if inner := t.Inner[i.ID]; inner != nil {
			d.addRows(inner, indent+below)
		}
	}
	if cut := len(t.Inferiors) - len(shown); cut > 0 {
		d.rows = append(d.rows, []string{fmt.Sprintf("%s└─ … %d more; raise --rows", indent, cut)})
	}
}

func urgency(i btp.InferiorStatus) int {
	if i.Trouble != "" || i.Delivery.LastError != "" {
		return 1
	}
	return 0
}

// label shows the identifier wherever the name, as drawn, would not do to pick the Inferior.
func label(i btp.InferiorStatus, unique bool) string {
	switch name := clip(i.Name, maxNameRunes); {
	case name == "":
		return Safe(i.ID)
	case unique && name == i.Name:
		return name
	default:
		return name + " (" + Safe(i.ID) + ")"
	}
}

// describeSteps leaves out the usual shape, and a rule that is shown already as the reason.
func describeSteps(i btp.InferiorStatus) string {
	var shape, waits, rule string
	if i.Shape != steps.Hold.String() {
		shape = Safe(i.Shape)
	}
	if i.WaitsFor != "" {
		waits = "waits for " + clip(i.WaitsFor, maxNameRunes)
	}
	if i.Rule != "" && i.Rule != i.Reason {
		rule = "last answer: " + clip(i.Rule, maxTextRunes)
	}
	return joinNonEmpty("; ", shape, waits, rule)
}

func (d *drawing) row(t *Tree, i btp.InferiorStatus, label string) []string {
	var attempts, node, attention, resolved string
	state := Safe(string(i.Status))
	if i.Delivery.Attempts > 0 {
		attempts = strconv.Itoa(i.Delivery.Attempts)
	}
	if inner := t.Inner[i.ID]; inner != nil {
		node = Safe(inner.ID)
		attention = Safe(inner.Attention)
		if inner.Outcome == btp.Mixed {
			state = stateWord(inner.Outcome, inner.State)
		}
	}
	if i.Resolved && !i.GaveUp {
		resolved = "resolved"
	}
	remarks := joinNonEmpty("; ", clip(i.Trouble, maxTextRunes), clip(i.Reason, maxTextRunes), resolved, describeSteps(i),
		describeDelivery(d.now, i.Delivery), attention, clip(t.Unread[i.ID], maxTextRunes))
	return []string{label, state, describeOffer(i), relativeTime(d.now, i.Expires), attempts, node, remarks}
}

// describeOffer leaves out the standard qualifiers, which have columns of their own.
func describeOffer(i btp.InferiorStatus) string {
	var value bytes.Buffer
	_ = json.Compact(&value, i.Offer) // an absent offer leaves it empty
	parts := []string{value.String()}
	for _, q := range i.Qualifiers {
		holdsOffer := value.Len() > 0 && q.Namespace() == btpxml.ExtensionNamespace && q.Name() == string(steps.Offer)
		if !q.Standard() && !holdsOffer {
			parts = append(parts, joinNonEmpty("=", q.Name(), q.Text()))
		}
	}
	return clip(joinNonEmpty(", ", parts...), maxOfferRunes)
}

func describeDelivery(now time.Time, d btp.Delivery) string {
	var message, next, failure string
	if d.Message != "" {
		message = "owed " + Safe(d.Message.Name())
	}
	if d.Next.After(now) {
		next = "next try " + relativeTime(now, d.Next)
	}
	if d.LastError != "" {
		failure = "last error: " + clip(d.LastError, maxTextRunes)
	}
	return joinNonEmpty(", ", message, next, failure)
}
