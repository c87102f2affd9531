package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// The widths of the columns that come before the message.
const (
	applicationWidth = 9
	nodeWidth        = 8
	inferiorWidth    = 14
)

// maxListedMessages is the most messages from one node that are listed between two remarks. More are summed up.
const maxListedMessages = 100

// timeline prints a sample's narration, and between its remarks the messages that have passed.
type timeline struct {
	page   page
	sample sample
	xml    bool

	mu       sync.Mutex
	observer *observer
	began    time.Time
	// failure is that of a read that narrate could not report.
	failure error
}

func newTimeline(p page, s sample, xml bool, o *observer) *timeline {
	p.line("")
	p.line(p.paint(faint, fmt.Sprintf("%7s  %*s     %-*s     %-*s  %s",
		"time", applicationWidth, "app", nodeWidth, "Superior", inferiorWidth, "Inferior", "message → answer")))
	return &timeline{page: p, sample: s, xml: xml, observer: o, began: time.Now()}
}

func (t *timeline) narrate(ctx context.Context, text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failure = cmp.Or(t.failure, t.printUpdates(ctx))
	t.paragraph(text)
}

func (t *timeline) paragraph(text string) {
	t.page.line("")
	for _, line := range wrap(text) {
		t.page.line(t.page.paint(bold, line))
	}
}

// catchUp prints the messages since the last remark. It fails if any part of the timeline is missing.
func (t *timeline) catchUp(ctx context.Context) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return errors.Join(t.failure, t.printUpdates(ctx))
}

func (t *timeline) printUpdates(ctx context.Context) error {
	all, err := t.observer.readUpdates(ctx)
	var merged []row
	for _, n := range all {
		switch {
		case n.count > maxListedMessages:
			t.printSummary(n)
		case t.xml:
			merged = append(merged, rows(n)...)
		default:
			merged = append(merged, mergeAnswers(rows(n))...)
		}
	}
	slices.SortStableFunc(merged, func(a, b row) int { return a.at.Compare(b.at) })
	for _, r := range merged {
		t.print(r)
	}
	return err
}

// printSummary gives the number of messages, and where they have left each service's Inferiors.
func (t *timeline) printSummary(n journalUpdate) {
	node := nodeName(n.status)
	if n.request != "" {
		t.page.line(t.parties(row{at: n.status.Decided, node: node}) + n.request.Name())
	}
	t.page.line(t.page.paint(faint, fmt.Sprintf("%*s⋮  %d messages, which leave:", applicationWidth+14, "", n.count)))
	var names tally[string]
	byName := map[string][]btpxml.State{}
	for _, inferior := range n.status.Inferiors {
		names.add(inferior.Name)
		byName[inferior.Name] = append(byName[inferior.Name], inferior.Status)
	}
	for _, name := range names.keys {
		t.page.line(t.columns(time.Time{}, "", "", node, "◀─▶", name) + t.page.colourStates(strings.Join(countStates(byName[name]), ", ")))
	}
	for _, r := range mergeAnswers(rows(n)) {
		if r.inferior.ID == "" && r.messages[0].InferiorID == "" && r.messages[0].Kind != n.request {
			t.print(r)
		}
	}
}

func (t *timeline) print(r row) {
	t.page.line(t.parties(r) + t.page.colourStates(clip(describe(r), messageWidth)))
	if !t.xml {
		return
	}
	text, err := btpxml.MarshalMessage(r.messages[0])
	if err != nil {
		text = []byte("no XML can be shown: " + err.Error())
	}
	for line := range strings.Lines(string(btpxml.Indent(text))) {
		for _, part := range breakTag("  " + strings.TrimSuffix(line, "\n")) {
			t.page.line(t.page.paint(faint, part))
		}
	}
}

// breakTag puts each attribute after the first on a line of its own, if the line is too long.
func breakTag(line string) []string {
	if len(line) <= pageWidth {
		return []string{line}
	}
	indent := strings.Repeat(" ", strings.IndexByte(line, '<')+4)
	return strings.Split(strings.ReplaceAll(line, `" `, "\"\n"+indent), "\n")
}

// parties keeps the node in the middle, with its application to the left and its Inferiors to the right.
func (t *timeline) parties(r row) string {
	outward := "──▶"
	inward := "◀──"
	if r.inferior.ID != "" || r.messages != nil && r.messages[0].InferiorID != "" {
		if !r.sent {
			outward = inward
		}
		return t.columns(r.at, "", "", r.node, outward, cmp.Or(r.inferior.Name, "(not enrolled)"))
	}
	if !r.sent {
		inward = outward
	}
	return t.columns(r.at, cmp.Or(t.sample.others[r.node], t.sample.application), inward, r.node, "", "")
}

// messageWidth is what columns leaves of a line.
const messageWidth = pageWidth - applicationWidth - nodeWidth - inferiorWidth - 21

func (t *timeline) columns(at time.Time, application, left, node, right, inferior string) string {
	var when string
	if !at.IsZero() {
		when = fmt.Sprintf("%.2fs", at.Sub(t.began).Seconds())
	}
	return fmt.Sprintf("%s  %*s %3s %-*s %3s %-*s  ", t.page.paint(faint, fmt.Sprintf("%7s", when)),
		applicationWidth, application, left, nodeWidth, node, right, inferiorWidth, inferior)
}
