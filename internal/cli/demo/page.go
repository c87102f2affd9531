package demo

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/samples/stage"
)

// pageWidth fits a terminal of 100 columns.
const pageWidth = 99

// The styles, as ANSI codes.
const (
	bold   = "1"
	faint  = "2"
	red    = "31"
	green  = "32"
	yellow = "33"
	cyan   = "36"
)

// page lays text out for a terminal.
type page struct {
	out    io.Writer
	colour bool
}

func (p page) line(text string) { fmt.Fprintln(p.out, strings.TrimRight(text, " ")) }

func (p page) paint(style, text string) string {
	if !p.colour {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

var (
	stateWords  = regexp.MustCompile(`(?i)\b(transaction_)?(prepared|confirmed|cancelled|lapsed)\b`)
	stateStyles = map[string]string{"prepared": yellow, "confirmed": green, "cancelled": red, "lapsed": red}
)

// colourStates colours the words that say how work stands.
func (p page) colourStates(text string) string {
	return stateWords.ReplaceAllStringFunc(text, func(word string) string {
		return p.paint(stateStyles[strings.TrimPrefix(strings.ToLower(word), "transaction_")], word)
	})
}

func (p page) heading(text string) {
	p.line("")
	p.line(p.paint(bold, text))
}

func (p page) title(s sample) {
	p.line(p.paint(bold, s.name) + ": " + s.about)
	where := "All of it runs in this process: a Temporal server, the coordinator, and an HTTP service per firm."
	if s.name == crashName {
		where = "The coordinator is a process of its own. The agent and an HTTP service per firm run in this one."
	}
	p.line(p.paint(faint, where))
}

// maxListed is the most entries that are printed one by one. Beyond it, those that are alike are summed.
const maxListed = 50

func (p page) books(entries []stage.Entry) {
	p.heading("Each service's own books")
	if len(entries) > maxListed {
		entries = sum(entries)
	}
	var previous string
	for _, e := range entries {
		firm := e.Firm
		price := ""
		if firm == previous {
			firm = ""
		}
		if e.Price > 0 {
			price = e.Price.String()
		}
		previous = e.Firm
		p.line(fmt.Sprintf("  %-16s%-20s%10s  %s  %s", firm, e.Item, price, p.colourStates(fmt.Sprintf("%-9s", e.State)), e.Note))
	}
}

func sum(entries []stage.Entry) (sums []stage.Entry) {
	var alike tally[stage.Entry]
	for _, e := range entries {
		e.ID = ""
		alike.add(e)
	}
	for _, e := range alike.keys {
		count := alike.counts[e]
		e.Item = fmt.Sprintf("%d × %s", count, e.Item)
		e.Price = stage.Money(count) * e.Price
		sums = append(sums, e)
	}
	return sums
}

func (p page) printOutcome(outcome stage.Outcome) {
	p.line("")
	p.line(p.paint(green, "✓") + " " + outcome.Summary + " The books agree.")
}

func (p page) suggestNext(current sample, xml bool) {
	following := samples[(slices.Index(Names(), current.name)+1)%len(samples)]
	steps := [][2]string{
		{"temporal-btp demo --console", "decide on the trip yourself, in a browser"},
		{"temporal-btp demo " + following.name, following.about},
		{"temporal-btp demo --help", "list the samples, whose code is in samples/"},
		{"temporal-btp serve", "a coordinator for your own services"},
	}
	if current.name == samples[0].name {
		steps = slices.Insert(steps, 1, [2]string{"temporal-btp demo " + crashName, "kill the coordinator half way, and lose nothing"})
	}
	if !xml {
		steps = slices.Insert(steps, 1, [2]string{"temporal-btp demo " + current.name + " --xml", "the same story, with each message's XML"})
	}
	p.heading("Try next")
	p.pairs(steps)
}

// pairs prints things to type or open, each with what it does.
func (p page) pairs(pairs [][2]string) {
	width := 0
	for _, pair := range pairs {
		width = max(width, len(pair[0]))
	}
	for _, pair := range pairs {
		p.line("  " + p.paint(cyan, pair[0]) + strings.Repeat(" ", width+2-len(pair[0])) + pair[1])
	}
}

func wrap(text string) (lines []string) {
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && utf8.RuneCountInString(lines[last]+word) < pageWidth {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

func clip(text string, width int) string {
	if runes := []rune(text); len(runes) > width {
		return string(runes[:width-1]) + "…"
	}
	return text
}

func capitalise(word string) string { return strings.ToUpper(word[:1]) + word[1:] }
