package main

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

// The linker sets these in a release archive: see deploy/build-archives.
var stampedVersion, stampedCommit string

// addVersionFlag adds --version. The text is worked out only when it is asked for, since that may run git.
func addVersionFlag(root *cobra.Command) {
	root.Version = "unknown" // cobra adds the flag only if this is set
	cobra.AddTemplateFunc("btpVersion", version)
	root.SetVersionTemplate("{{.Name}} version {{btpVersion}}\n")
}

func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		info = &debug.BuildInfo{}
	}
	return fmt.Sprintf("%s (%s)", describeBuild(info, checkoutCommit), runtime.Version())
}

// describeBuild names the source of this program by the most exact record that there is. Go records no commit
// under "go run" or -buildvcs=false. All that can be said then is where the checkout stands today.
func describeBuild(info *debug.BuildInfo, checkoutCommit func() string) string {
	if stampedVersion != "" {
		return stampedVersion + ", commit " + stampedCommit
	}
	name := strings.Trim(info.Main.Version, "()")
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			return fmt.Sprintf("%s, commit %.12s", name, setting.Value)
		}
	}
	if name != "" && name != "devel" {
		return name
	}
	if commit := checkoutCommit(); commit != "" {
		return "devel, from a checkout that is now at commit " + commit
	}
	return "devel"
}

// checkoutCommit returns the current commit of the folder that this file was compiled in, or "".
func checkoutCommit() string {
	_, file, _, _ := runtime.Caller(0)
	if !filepath.IsAbs(file) {
		return ""
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	gitDir := filepath.Join(filepath.Dir(file), "..", "..", ".git")
	out, err := exec.CommandContext(ctx, "git", "--git-dir", gitDir, "rev-parse", "--short=12", "HEAD").Output()
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(out))
}
