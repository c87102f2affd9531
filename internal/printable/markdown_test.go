package printable

import "testing"

func TestMarkdownEscapesOnlyWhatCouldBeMarkup(t *testing.T) {
	for text, want := range map[string]string{
		"Harbour_Inn: B&B #4":            "Harbour_Inn: B&B #4",
		"_a_ *b* `c` &lt; <b> | ![x](y)": "\\_a\\_ \\*b\\* \\`c\\` \\&lt; \\<b> \\| !\\[x](y)",
		"http://a.example www.a.example": `http\://a.example www\.a.example`,
		"two\nlines":                     `two\nlines`,
		"abcdefghijklmnopqrstuvwxyz012345678901234567890123456789": "abcdefghijklmnopqrstuvwxyz012345678901234567890123…",
	} {
		if got := Markdown(text, 50); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}
