package samples_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// buildTypeScript installs and compiles a copy of the sample, which also checks its types.
func buildTypeScript(t *testing.T) (dir string) {
	dir = t.TempDir()
	kit.Must(t, os.CopyFS(filepath.Join(dir, "src"), os.DirFS("typescript/src")))
	for _, name := range []string{"package.json", "package-lock.json", "tsconfig.json"} {
		data, err := os.ReadFile(filepath.Join("typescript", name))
		kit.Must(t, err)
		kit.Must(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	for _, arguments := range [][]string{{"ci", "--prefer-offline", "--no-audit", "--no-fund"}, {"run", "build"}} {
		npm := exec.CommandContext(t.Context(), "npm", arguments...)
		npm.Dir = dir
		if output, err := npm.CombinedOutput(); err != nil {
			t.Fatalf("npm %s: %v\n%s", arguments[0], err, output)
		}
	}
	return dir
}

func TestTypeScriptTravel(t *testing.T) {
	if os.Getenv("BTP_TEST_TOOLS") != "1" {
		t.Skip("set BTP_TEST_TOOLS=1 to run it with npm and Node")
	}
	t.Parallel()
	dir := buildTypeScript(t)
	for name, c := range map[string]struct {
		soldOut, failure string
		want             []string
	}{
		"the play is sold out": {soldOut: "play", want: []string{
			"Booked: Northern Air, Harbour Inn, City Cars, Noodle Bar, Film Club",
			"Bistro: dinner released", "City Cars: car booked", "Film Club: film booked", "Grand Hotel: room released",
			"Harbour Inn: room booked", "Noodle Bar: takeaway booked", "Northern Air: flight booked 12A", "Skyways: flight released",
		}},
		"there is no room": {soldOut: "room", failure: "the trip is cancelled", want: []string{
			"Bistro: dinner released", "City Cars: car released", "Northern Air: flight released", "Playhouse: play released",
			"Skyways: flight released",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			var stdout, stderr bytes.Buffer
			node := exec.CommandContext(t.Context(), "node", "lib/main.js", c.soldOut)
			node.Dir = dir
			node.Env = append(os.Environ(), "TEMPORAL_ADDRESS="+coordinator.Temporal)
			node.Stdout = &stdout
			node.Stderr = &stderr
			if err := node.Run(); (err != nil) != (c.failure != "") {
				t.Fatalf("got %v\n%s", err, &stderr)
			}
			kit.Contains(t, stderr.String(), c.failure)
			kit.Equal(t, "the books", strings.Split(strings.TrimSpace(stdout.String()), "\n"), c.want)
		})
	}
}
