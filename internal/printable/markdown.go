package printable

import "strings"

// markdownSigns can begin or end some markup within a line, or make a link of an address.
const markdownSigns = "\\`*_~[]<>|&#:@"

// Markdown returns a text as part of one line of Markdown, in which nothing is markup. Past maxBytes it is cut short.
func Markdown(text string, maxBytes int) string {
	var out strings.Builder
	for at, r := range text {
		if out.Len() >= maxBytes {
			return out.String() + "…"
		}
		beginsHost := r == '.' && strings.HasSuffix(strings.ToLower(text[:at]), "www")
		for _, shown := range Escape(string(r)) {
			if beginsHost || strings.ContainsRune(markdownSigns, shown) {
				out.WriteByte('\\')
			}
			out.WriteRune(shown)
		}
	}
	return out.String()
}
