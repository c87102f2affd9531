package embedded

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestABackupUnderLoadRestoresEveryAcknowledgedWorkflowAndListsNoOther(t *testing.T) {
	dir := t.TempDir()
	c, _ := connect(t, client.Options{HostPort: start(t, Options{Dir: dir}).Address()})
	ctx, stopLoad := context.WithCancel(t.Context())
	var load sync.WaitGroup
	defer load.Wait()
	defer stopLoad()
	// Each writer runs its workflows one after another, so a consistent copy holds a prefix of them.
	var finished [4]atomic.Int64
	name := func(writer int, n int64) string { return fmt.Sprintf("load-%d-%d", writer, n) }
	for writer := range finished {
		load.Go(func() {
			for runEmpty(ctx, c, name(writer, finished[writer].Load())) == nil {
				finished[writer].Add(1)
			}
		})
	}
	var acknowledged [len(finished)]int64
	var dest string
	for range 3 {
		for writer := range finished {
			kit.Eventually(t, "the load goes on", func() bool { return finished[writer].Load() > acknowledged[writer]+10 })
		}
		for writer := range finished {
			acknowledged[writer] = finished[writer].Load()
		}
		dest = filepath.Join(t.TempDir(), "a copy?")
		kit.Must(t, Backup(t.Context(), dir, dest))
	}
	stopLoad()

	restored, _ := connect(t, client.Options{HostPort: start(t, Options{Dir: dest}).Address()})
	total := 0
	for writer := range finished {
		var n int64
		for restored.GetWorkflow(t.Context(), name(writer, n), "").Get(t.Context(), nil) == nil {
			n++
		}
		if n < acknowledged[writer] {
			t.Errorf("writer %d has %d workflows in the copy, of %d acknowledged", writer, n, acknowledged[writer])
		}
		total += int(n)
	}
	awaitCount(t, restored, "ExecutionStatus = 'Completed'", total)
	all, err := restored.CountWorkflow(t.Context(), &workflowservice.CountWorkflowExecutionsRequest{})
	kit.Must(t, err)
	kit.Equal(t, "workflows listed", all.GetCount(), int64(total))
}

func TestBackupsThatCannotBeTrustedFail(t *testing.T) {
	dir := t.TempDir()
	server := start(t, Options{Dir: dir})
	source := &folder{dir: dir}
	dest := t.TempDir()

	kit.Contains(t, Backup(t.Context(), t.TempDir(), dest).Error(), "is not a data folder")
	kit.Contains(t, Backup(t.Context(), dir, dir).Error(), "is not empty")
	err := source.whileServerFreezes(t.Context(), func() error { return Backup(t.Context(), dir, dest) })
	kit.Contains(t, err.Error(), "another backup is under way")

	// The backup that gave up has let go, and a server that stops during the copy fails the next.
	kit.Eventually(t, "the files have thawed", func() bool {
		err = source.whileServerFreezes(t.Context(), server.Stop)
		return err == nil || err.Error() != "no backup was made: another backup is under way"
	})
	kit.Contains(t, fmt.Sprint(err), "the server stopped answering")

	kit.Must(t, os.Truncate(source.path(mainFile), 3*4096))
	kit.Contains(t, Backup(t.Context(), dir, dest).Error(), "checking the copy of temporal.db")
	left, err := os.ReadDir(dest)
	kit.Must(t, err)
	kit.Equal(t, "files left by the failures", len(left), 0)
}

func TestABackupOfAKilledServersFolderKeepsItsLogs(t *testing.T) {
	dir := t.TempDir()
	c, _ := connect(t, client.Options{HostPort: start(t, Options{Dir: dir}).Address()})
	kit.Must(t, runEmpty(t.Context(), c, "only in the log"))
	// Too little has been written for a checkpoint, so a plain copy is what a kill would leave.
	killed := t.TempDir()
	kit.Must(t, os.CopyFS(killed, os.DirFS(dir)))

	dest := t.TempDir()
	kit.Must(t, Backup(t.Context(), killed, dest))
	restored, _ := connect(t, client.Options{HostPort: start(t, Options{Dir: dest}).Address()})
	kit.Must(t, restored.GetWorkflow(t.Context(), "only in the log", "").Get(t.Context(), nil))
}
