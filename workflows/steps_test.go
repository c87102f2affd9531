package workflows_test

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestStepsThatDoNotMatchDoNotCompile(t *testing.T) {
	t.Parallel()
	source, err := os.ReadFile("testdata/mistakes/mistakes.go")
	kit.Must(t, err)
	output, _ := exec.CommandContext(t.Context(), "go", "build", "-gcflags=-e", "./testdata/mistakes").CombinedOutput()
	for at, line := range strings.Split(string(source), "\n") {
		refused := strings.Contains(string(output), fmt.Sprintf("mistakes.go:%d:", at+1))
		if refused != strings.HasSuffix(line, "// refused") {
			t.Errorf("refused is %t for %s\n%s", refused, line, output)
		}
	}
}
