package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"runtime"
)

const module = "github.com/temporal-btp/btp/"

// Product returns the temporal-btp program: BTP_BIN if that is set, or else one built into dir.
func Product(ctx context.Context, dir string) (string, error) {
	if program := os.Getenv("BTP_BIN"); program != "" {
		return exec.LookPath(program)
	}
	return Build(ctx, dir, "cmd/temporal-btp")
}

// Build links one of the module's main packages into dir. The working directory must be in the module.
func Build(ctx context.Context, dir, pkg string) (string, error) {
	return BuildFrom(ctx, ".", dir, pkg)
}

// BuildFrom is Build for the copy of the module that the folder source is in. dir must be absolute.
func BuildFrom(ctx context.Context, source, dir, pkg string) (string, error) {
	program := filepath.Join(dir, path.Base(pkg))
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	// Debugging information takes much of the linker's time.
	cmd := exec.CommandContext(ctx, "go", "build", "-C", source, "-ldflags=-s -w", "-o", program, module+pkg)
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build %s: %w\n%s", pkg, err, out)
	}
	return program, nil
}
