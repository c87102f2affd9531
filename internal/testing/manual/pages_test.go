package manual

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const root = "../../.."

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
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if filepath.Base(path) == "node_modules" || (path == ".git" && entry.IsDir()) {
			return fs.SkipDir
		}
		if err != nil || filepath.Ext(path) != extension {
			return err
		}
		data, err := os.ReadFile(filepath.Join(root, path))
		texts[filepath.FromSlash(path)] = string(data)
		return err
	})
	if err != nil || len(texts) == 0 {
		t.Fatalf("found %d %s files: %v", len(texts), extension, err)
	}
	return texts
}

func words(text string) string { return strings.Join(strings.Fields(text), " ") }

func blocks(language, text string) (found []string) {
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(text, -1) {
		found = append(found, block[1])
	}
	return found
}

func TestCodeInDocsComesFromCompiledFiles(t *testing.T) {
	for _, language := range []string{"go", "ts"} {
		var compiled strings.Builder
		for _, source := range files(t, "."+language) {
			compiled.WriteString(words(source) + "\n")
		}
		for page, text := range files(t, ".md") {
			if filepath.Dir(page) == filepath.Join("docs", "tutorials") {
				continue // Its listings are whole programs, which internal/testing/e2e/tutorial builds and runs.
			}
			for _, block := range blocks(language, text) {
				if !strings.Contains(compiled.String(), words(block)) {
					t.Errorf("%s shows code that no file holds:\n%s", page, block)
				}
			}
		}
	}
}

func TestJSONInDocsCanBeRead(t *testing.T) {
	for page, text := range files(t, ".md") {
		for _, block := range blocks("json", text) {
			var fields map[string]json.RawMessage
			if err := json.Unmarshal([]byte(block), &fields); err != nil {
				t.Errorf("%s: %v:\n%s", page, err, block)
			}
			if kind := string(fields["type"]); kind != `"atom"` && kind != `"cohesion"` {
				continue
			}
			delete(fields, "key") // which only the JSON API takes
			input, err := json.Marshal(fields)
			kit.Must(t, err)
			if _, err := steps.ReadInput(input); err != nil {
				t.Errorf("%s shows a transaction that is refused: %v:\n%s", page, err, block)
			}
		}
	}
}

func TestTheIndexLeadsToEveryPage(t *testing.T) {
	pages := files(t, ".md")
	index := pages[filepath.Join("docs", "README.md")]
	for page := range pages {
		name, inManual := strings.CutPrefix(filepath.ToSlash(page), "docs/")
		if inManual && name != "README.md" && !strings.Contains(index, "("+name+")") {
			t.Errorf("docs/README.md has no link to %s", name)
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
			if _, err := os.Stat(filepath.Join(root, target)); err != nil || (anchor != "" && !anchors(pages[target])[anchor]) {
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
