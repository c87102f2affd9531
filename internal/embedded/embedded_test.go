package embedded

import (
	"path/filepath"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
)

func TestRestart(t *testing.T) {
	var logs transcript
	dir := filepath.Join(t.TempDir(), "a b?c#d%41")
	for range 2 {
		t0 := time.Now()
		server := start(t, Options{Dir: dir, Logger: logs.logger()})
		t.Log("start", time.Since(t0))
		c, stop := connect(t, client.Options{HostPort: server.Address()})
		must(t, runEmpty(t.Context(), c, ""))
		t.Log("first", time.Since(t0))
		run, err := c.ExecuteWorkflow(t.Context(), eager(""), nap, time.Second)
		must(t, err)
		var d time.Duration
		must(t, run.Get(t.Context(), &d))
		t0 = time.Now()
		stop()
		t.Log(d, "worker stop", time.Since(t0))
		must(t, server.Stop())
		t.Log("stop", time.Since(t0))
	}
	if logs.String() != "" {
		t.Fatal(logs.String())
	}
}
