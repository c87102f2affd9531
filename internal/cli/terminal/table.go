package terminal

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/width"
)

// table is a heading and rows, of cells that are safe already.
type table [][]string

// write leaves out the columns in which no row has anything.
func (t table) write(w io.Writer) {
	widths := make([]int, len(t[0]))
	for column := range widths {
		if slices.ContainsFunc(t[1:], func(row []string) bool { return column < len(row) && row[column] != "" }) {
			for _, row := range t {
				if len(row) == len(widths) {
					widths[column] = max(widths[column], displayWidth(row[column]))
				}
			}
		}
	}
	for _, row := range t {
		var line strings.Builder
		for column, cell := range row {
			if widths[column] > 0 {
				line.WriteString(cell + strings.Repeat(" ", max(widths[column]-displayWidth(cell), 0)+2))
			}
		}
		fmt.Fprintln(w, strings.TrimRight(line.String(), " "))
	}
}

// displayWidth is the number of columns that a terminal takes for the text.
func displayWidth(text string) (count int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			count += 2
		default:
			count++
		}
	}
	return count
}

// shortDuration gives a length of time in at most two units.
func shortDuration(d time.Duration) string {
	seconds := int64(max(d, 0).Round(time.Second) / time.Second)
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case seconds < minute:
		return fmt.Sprintf("%ds", seconds)
	case seconds < hour:
		return fmt.Sprintf("%dm%02ds", seconds/minute, seconds%minute)
	case seconds < day:
		return fmt.Sprintf("%dh%02dm", seconds/hour, seconds%hour/minute)
	default:
		return fmt.Sprintf("%dd%02dh", seconds/day, seconds%day/hour)
	}
}

// relativeTime says how long ago t was, or how far ahead it is. It is empty for the zero time.
func relativeTime(now, t time.Time) string {
	switch {
	case t.IsZero():
		return ""
	case t.After(now):
		return "in " + shortDuration(t.Sub(now))
	default:
		return shortDuration(now.Sub(t)) + " ago"
	}
}

func joinNonEmpty(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}
