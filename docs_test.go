package btp_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	goBlock = regexp.MustCompile("(?s)```go\n(.*?)```")
	link    = regexp.MustCompile(`\]\(([^)#:]*)(#[^)]*)?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
	symbols = regexp.MustCompile(`[^a-z0-9 _-]`)
)

// files returns the text of every file with an extension, by path.
func files(t *testing.T, extension string) map[string]string {
	t.Helper()
	texts := map[string]string{}
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if filepath.Base(path) == "node_modules" {
			return fs.SkipDir
		}
		if err != nil || filepath.Ext(path) != extension {
			return err
		}
		data, err := os.ReadFile(path)
		texts[path] = string(data)
		return err
	})
	if err != nil || len(texts) == 0 {
		t.Fatalf("found %d %s files: %v", len(texts), extension, err)
	}
	return texts
}

func words(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestGoCodeInDocsComesFromCompiledFiles(t *testing.T) {
	var compiled strings.Builder
	for _, source := range files(t, ".go") {
		compiled.WriteString(words(source) + "\n")
	}
	for page, text := range files(t, ".md") {
		if page == filepath.Join("docs", "tutorial.md") {
			continue // Its listings are whole programs, which internal/testing/e2e/tutorial builds and runs.
		}
		for _, block := range goBlock.FindAllStringSubmatch(text, -1) {
			if !strings.Contains(compiled.String(), words(block[1])) {
				t.Errorf("%s shows code that no Go file holds:\n%s", page, block[1])
			}
		}
	}
}

func TestLinksInDocsLeadSomewhere(t *testing.T) {
	pages := files(t, ".md")
	for page, text := range pages {
		for _, match := range link.FindAllStringSubmatch(goBlock.ReplaceAllString(text, ""), -1) {
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil || (anchor != "" && !anchors(pages[target])[anchor]) {
				t.Errorf("%s links to %s%s, which is not there", page, match[1], anchor)
			}
		}
	}
}

func anchors(text string) map[string]bool {
	found := map[string]bool{}
	for _, match := range heading.FindAllStringSubmatch(text, -1) {
		found["#"+strings.ReplaceAll(symbols.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")] = true
	}
	return found
}
