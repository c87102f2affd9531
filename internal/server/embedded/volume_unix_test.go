//go:build unix

package embedded

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	// volumesVariable tells a copy of the test program where the volumes are.
	volumesVariable = "BTP_TEST_VOLUMES"
	// namelessUser has no entry in /etc/passwd, as under OpenShift or "docker run --user".
	namelessUser, volumeGroup = 54321, 54322
)

func TestANamelessUserServesAndBacksUpOnVolumesThatRootOwns(t *testing.T) {
	if root := os.Getenv(volumesVariable); root != "" {
		useVolumes(t, filepath.Join(root, "data"), filepath.Join(root, "backup"))
		return
	}
	if os.Getuid() != 0 {
		t.Skip("only root can change user")
	}
	root := t.TempDir()
	kit.Must(t, os.Chmod(filepath.Dir(root), 0o755))
	for _, name := range []string{"data", "backup"} {
		// Kubernetes mounts a new ext4 volume like this, for a pod that has an fsGroup.
		volume := filepath.Join(root, name)
		kit.Must(t, os.MkdirAll(filepath.Join(volume, "lost+found"), 0o700))
		kit.Must(t, os.Chown(volume, 0, volumeGroup))
		kit.Must(t, os.Chmod(volume, 0o775|fs.ModeSetgid))
	}
	self, err := os.Executable()
	kit.Must(t, err)
	program := filepath.Join(root, "test")
	kit.Must(t, copyFile(t.Context(), self, program))
	kit.Must(t, os.Chmod(program, 0o755))

	child := exec.CommandContext(t.Context(), program, "-test.run", "^"+t.Name()+"$")
	child.Dir = root
	// Temporal's server would refuse these settings, which are right for the coordinator's own traces.
	child.Env = []string{
		volumesVariable + "=" + root, "OTEL_TRACES_EXPORTER=otlp", "OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=http/protobuf",
	}
	child.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: namelessUser, Gid: volumeGroup}}
	if output, err := child.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

func useVolumes(t *testing.T, data, backup string) {
	c, _ := connect(t, client.Options{HostPort: start(t, Options{Dir: data}).Address()})
	kit.Must(t, runEmpty(t.Context(), c, "on-a-volume"))
	kit.Must(t, Backup(t.Context(), data, backup))
	for _, volume := range []string{data, backup} {
		entries, err := os.ReadDir(volume)
		kit.Must(t, err)
		for _, entry := range entries {
			if info, err := entry.Info(); err == nil && info.Mode().Perm()&0o077 != 0 {
				t.Errorf("others can read %s in %s", entry.Name(), volume)
			}
		}
	}
}
