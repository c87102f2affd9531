package trial

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/cli/terminal"
)

// maxShownBytes holds any answer that a person would read.
const maxShownBytes = 32 << 10

func printExchange(w io.Writer, e catalogue.Exchange) {
	printMessage(w, ">", e.Method+" "+e.URL, e.Request)
	if e.Err == nil {
		printMessage(w, "<", fmt.Sprint(e.Status, " ", http.StatusText(e.Status)), e.Answer)
		fmt.Fprintln(w, terminal.Safe(e.Rule))
	}
}

// printMessage marks each line, so that nothing in a body can pass for the program's own words.
func printMessage(w io.Writer, mark, firstLine string, m catalogue.Message) {
	lines := []string{firstLine}
	for _, name := range slices.Sorted(maps.Keys(m.Header)) {
		for _, value := range m.Header[name] {
			lines = append(lines, name+": "+value)
		}
	}
	body := m.Body
	var indented bytes.Buffer
	if len(body) > maxShownBytes {
		body = fmt.Sprintf("%s\n… and %d bytes more", body[:maxShownBytes], len(body)-maxShownBytes)
	} else if json.Indent(&indented, []byte(body), "", "  ") == nil {
		body = indented.String()
	}
	if body = strings.TrimSpace(body); body != "" {
		lines = append(lines, strings.Split("\n"+body, "\n")...)
	}
	for _, line := range lines {
		fmt.Fprintln(w, strings.TrimRight(mark+" "+terminal.Safe(strings.TrimSuffix(line, "\r")), " "))
	}
}
