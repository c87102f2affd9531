package terminal

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/payload"
)

var now = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)

func draw(t *Tree, rows int) string {
	var out strings.Builder
	t.Draw(&out, now, rows)
	return out.String()
}

func TestDraw(t *testing.T) {
	tree := &Tree{
		Status: btp.Status{
			ID: "top", Role: btpxml.Composer, State: btpxml.StateActive, Began: now.Add(-90 * time.Second), Deadline: now.Add(49 * time.Hour),
			Inferiors: []btp.InferiorStatus{
				{
					ID: "i1", Name: "航空", Status: btpxml.StatePrepared, Expires: now.Add(time.Hour),
					Qualifiers: btpxml.Qualifiers{btpxml.InferiorName("航空"), btpxml.NewQualifier("urn:air", "price", "420")},
				},
				{ID: "i2", Name: "twin", Status: btpxml.StateActive},
				{ID: "i3", Name: "twin", Status: btpxml.StatePreparing, Delivery: btp.Delivery{
					Message: btpxml.Prepare, Attempts: 3, Next: now.Add(4 * time.Second), LastError: "502",
				}},
			},
		},
		Inner: map[string]*Tree{"i2": {Status: btp.Status{ID: "sub", Inferiors: []btp.InferiorStatus{{ID: "i4", Status: btpxml.StateActive}}}}},
	}
	const want = `ID         top
Role       composer
State      active
Began      1m30s ago
Deadline   in 2d01h

INFERIOR      STATE      OFFER      DEADLINE  ATTEMPTS  NODE  REMARKS
├─ 航空       prepared   price=420  in 1h00m
├─ twin (i2)  active                                    sub
│  └─ i4      active
└─ twin (i3)  preparing                       3               owed PREPARE, next try in 4s, last error: 502
`
	if got := draw(tree, 4); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestACutTreeKeepsItsTrouble(t *testing.T) {
	tree := new(Tree)
	for n := range 10_000 {
		tree.Inferiors = append(tree.Inferiors, btp.InferiorStatus{ID: fmt.Sprint("i", n)})
	}
	tree.Inferiors[9000].Trouble = "it cancelled"
	if got := draw(tree, 2); !strings.HasSuffix(got, "├─ i9000  it cancelled\n├─ i0\n└─ … 9998 more; raise --rows\n") {
		t.Errorf("got:\n%s", got)
	}
}

func TestAMissingRecordIsNotDrawnAsANewTransaction(t *testing.T) {
	got := draw(&Tree{Status: btp.Status{ID: "lost", Began: now.Add(-time.Minute)}}, 1)
	if !strings.HasSuffix(got, "Noticed    1m00s ago\n\nIts Inferiors are not known.\n") {
		t.Errorf("got:\n%s", got)
	}
}

// everywhere puts a peer's text in each field that can hold one.
func everywhere(text string) (*Tree, []listing.Row) {
	delivery := btp.Delivery{Message: btpxml.Kind(text), LastError: text}
	status := btp.Status{
		ID: text, Name: text, Reason: text, MovedTo: text, Attention: text,
		Superior: &btp.SuperiorStatus{ID: text, Address: text, Delivery: delivery},
		Notes:    []btp.Note{{InferiorID: text, Text: text}},
		Signals:  []btp.SignalStatus{{Name: text, Reply: &btpxml.Message{Kind: btpxml.Fault, FaultText: text}}},
		Inferiors: []btp.InferiorStatus{
			{ID: text, Name: text, Trouble: text, Delivery: delivery, Qualifiers: btpxml.Qualifiers{btpxml.NewQualifier("urn:x", "q", text)}},
		},
	}
	tree := &Tree{Status: status, Inner: map[string]*Tree{text: {Status: status}}, Unread: map[string]string{text: text}}
	return tree, []listing.Row{{ID: text, Summary: payload.Summary{Name: text, Attention: text}}}
}

func TestHostileTextStaysText(t *testing.T) {
	const hostile = "a\x1b[2J\r\n└─ b\tc\u009b\u202e\u2028\U000e0041"
	show := func(text string) string {
		var out strings.Builder
		tree, rows := everywhere(text)
		tree.Draw(&out, now, 10)
		List(&out, now, rows)
		if err := JSON(&out, tree); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	got := show(hostile)
	if strings.ContainsFunc(got, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
		t.Errorf("a control character is in %q", got)
	}
	if strings.Count(got, "\n") != strings.Count(show("plain"), "\n") {
		t.Errorf("the text started a line:\n%s", got)
	}

	var out strings.Builder
	var back string
	if JSON(&out, hostile) != nil || json.Unmarshal([]byte(out.String()), &back) != nil || back != hostile {
		t.Errorf("JSON changed the text to %q", back)
	}
}

func TestARuleIsDrawnOnce(t *testing.T) {
	const rule = "prepare, rule 2 (line 12): HTTP 422 is cancelled"
	for _, reason := range []string{rule, "no funds"} {
		tree := &Tree{Status: btp.Status{Inferiors: []btp.InferiorStatus{{ID: "card", Reason: reason, Rule: rule}}}}
		if got := draw(tree, 1); strings.Count(got, rule) != 1 || !strings.Contains(got, reason) {
			t.Errorf("got:\n%s", got)
		}
	}
}
