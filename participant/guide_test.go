package participant_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func source(t *testing.T, paths ...string) (text string) {
	for _, path := range paths {
		data, err := os.ReadFile(path)
		kit.Must(t, err)
		text += string(data)
	}
	return text
}

func TestCompleteParticipantIsShort(t *testing.T) {
	const promised = 40
	code := regexp.MustCompile(`(?ms)^func boxOffice.*?^}\n`).FindString(source(t, "example_test.go"))
	if lines := strings.Count(code, "\n"); lines == 0 || lines > promised {
		t.Errorf("the participant takes %d lines, and may take %d", lines, promised)
	}
}

func TestGuideShowsCompiledCode(t *testing.T) {
	flat := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	examples := flat(source(t, "example_test.go", "guide_example_test.go"))
	blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(source(t, "../docs/participants.md"), -1)
	kit.Equal(t, "the guide has code", len(blocks) > 0, true)
	for _, block := range blocks {
		if !strings.Contains(examples, flat(block[1])) {
			t.Errorf("this is in no Example:\n%s", block[1])
		}
	}
}
