package deploy_test

import (
	"os/exec"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAlertRules(t *testing.T) {
	kit.NeedsTool(t, "promtool")
	if out, err := exec.CommandContext(t.Context(), "promtool", "test", "rules", "testdata/alerts_test.yml").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
