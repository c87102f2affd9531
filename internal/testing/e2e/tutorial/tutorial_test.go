//go:build unix

package tutorial

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var (
	// fencedBlock matches a block, and the file name with which the sentence before a listing ends.
	fencedBlock = regexp.MustCompile("(?s)(?:`([\\w/.]+)`:\n\n)?```(\\w*)\n(.*?)```")
	// ports are those that the pages use. Each is replaced with a free one.
	ports = []string{"7233", "7280", "7291", "7292"}
)

// A step saves a listing if it has a file, and otherwise runs commands.
type step struct {
	file, text string
	// shown is what the page says that the commands print.
	shown string
}

func TestTutorials(t *testing.T) {
	kit.NeedsTool(t, "bash, curl, jq and python3")
	checkout, err := filepath.Abs("../../../..")
	kit.Must(t, err)
	program, err := rig.Product(t.Context(), t.TempDir())
	kit.Must(t, err)
	program, err = filepath.Abs(program)
	kit.Must(t, err)
	bin := t.TempDir()
	kit.Must(t, os.Symlink(program, filepath.Join(bin, "temporal-btp")))

	for _, name := range []string{"book-a-trip-in-go.md", "book-rooms-with-curl.md"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			page, err := os.ReadFile(filepath.Join(checkout, "docs", "tutorials", name))
			kit.Must(t, err)
			local := localReplacer(t, checkout)
			sh := startShell(t,
				"PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"),
				local.Replace("BTP_LISTEN=127.0.0.1:7280"),
				local.Replace("BTP_TEMPORAL_LISTEN=127.0.0.1:7233"),
				// The checkout's own build has downloaded and verified every module that the listings import.
				"GONOSUMDB=*", "GOWORK=off", "GOPROXY=off",
			)
			for _, s := range parse(t, local.Replace(string(page))) {
				follow(t, sh, s)
			}
		})
	}
}

// localReplacer puts this checkout and free ports in place of a page's.
func localReplacer(t *testing.T, checkout string) *strings.Replacer {
	t.Helper()
	pairs := []string{"~/temporal-btp", "'" + checkout + "'"}
	for _, port := range ports {
		address, err := rig.FreeAddress()
		kit.Must(t, err)
		_, free, err := net.SplitHostPort(address)
		kit.Must(t, err)
		pairs = append(pairs, port, free)
	}
	return strings.NewReplacer(pairs...)
}

func parse(t *testing.T, page string) []step {
	t.Helper()
	var steps []step
	for _, match := range fencedBlock.FindAllStringSubmatch(page, -1) {
		file, language, text := match[1], match[2], match[3]
		switch {
		case language == "sh":
			steps = append(steps, step{text: text})
		case language == "text" && len(steps) > 0 && steps[len(steps)-1].file == "":
			steps[len(steps)-1].shown += text
		case file != "":
			steps = append(steps, step{file: file, text: text})
		default:
			t.Fatalf("this block is no command, no command's output and no listing with a file name:\n%s", text)
		}
	}
	if len(steps) == 0 {
		t.Fatal("the page has no steps")
	}
	return steps
}

func follow(t *testing.T, sh *shell, s step) {
	t.Helper()
	if s.file != "" {
		dir, _ := sh.run(t, "pwd")
		path := filepath.Join(strings.TrimSpace(dir), s.file)
		kit.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		kit.Must(t, os.WriteFile(path, []byte(s.text), 0o600))
		return
	}
	check := func() error {
		printed, failed := sh.run(t, s.text)
		t.Logf("$ %s%s", s.text, printed)
		if wantFailure := strings.Contains(s.shown, "exit status"); failed != wantFailure {
			return fmt.Errorf("a command failed: got %t, want %t", failed, wantFailure)
		}
		return checkOutput(printed, s.shown)
	}
	if !strings.Contains(s.text, "temporal-btp list") {
		kit.Must(t, check())
		return
	}
	// Temporal's lists lag a moment behind its workflows, which a reader is too slow to notice.
	ctx, cancel := context.WithTimeout(t.Context(), kit.Timeout)
	defer cancel()
	kit.Must(t, kit.Await(ctx, check))
}

// checkOutput looks for each line that is shown, in any order and with any spacing. An ellipsis stands for any text.
func checkOutput(printed, shown string) error {
	for line := range strings.Lines(shown) {
		pattern := strings.Join(strings.Fields(regexp.QuoteMeta(line)), `\s+`)
		pattern = `(?m)^\s*` + strings.ReplaceAll(pattern, "…", ".*") + `\s*$`
		if !regexp.MustCompile(pattern).MatchString(printed) {
			return fmt.Errorf("the page shows %q, which was not printed", line)
		}
	}
	return nil
}
