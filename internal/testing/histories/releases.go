package histories

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Release is a build whose work every later build must take over.
type Release struct {
	// Name starts the names of the files that were recorded from it.
	Name   string
	Commit string
}

// Releases reads the list .ci/release of a checkout, which has the oldest first.
func Releases(checkout string) ([]Release, error) {
	list := filepath.Join(checkout, ".ci", "release")
	text, err := os.ReadFile(list)
	if err != nil {
		return nil, err
	}
	var releases []Release
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		if len(fields) != 2 {
			return nil, fmt.Errorf("%s: %q is not a name and a commit", list, line)
		}
		releases = append(releases, Release{Name: fields[0], Commit: fields[1]})
	}
	return releases, nil
}
