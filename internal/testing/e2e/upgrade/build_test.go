package upgrade

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	checkout    = "../../../.."
	thisPackage = "internal/testing/e2e/upgrade"
)

// build is the coordinator and the application, as compiled from one tree.
type build struct{ name, product, shop string }

var (
	// scratch is the folder for the release's source and for both builds.
	scratch string

	buildRelease = sync.OnceValues(func() (build, error) {
		source := filepath.Join(scratch, "source")
		if err := extractRelease(source); err != nil {
			return build{}, err
		}
		return compile("release", source, os.Getenv("BTP_RELEASE_BIN"))
	})
	buildToday = sync.OnceValues(func() (build, error) { return compile("today", checkout, os.Getenv("BTP_BIN")) })

	errNoRelease = errors.New("the release cannot be read from git")
)

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "btp-upgrade-"); err == nil {
		m.Run()
		err = os.RemoveAll(scratch)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func built(t *testing.T, once func() (build, error)) build {
	t.Helper()
	b, err := once()
	if errors.Is(err, errNoRelease) {
		t.Skip(err)
	}
	kit.Must(t, err)
	return b
}

// compile builds the programs of a source tree. It uses product for temporal-btp, unless that is empty.
func compile(name, source, product string) (b build, err error) {
	dir := filepath.Join(scratch, name)
	b = build{name: name, product: product}
	if product == "" {
		if b.product, err = rig.BuildFrom(context.Background(), source, dir, "cmd/temporal-btp"); err != nil {
			return b, err
		}
	}
	b.shop, err = rig.BuildFrom(context.Background(), source, dir, thisPackage+"/shop")
	return b, err
}

// extractRelease writes the release's source to a folder, and adds today's application to it.
func extractRelease(dir string) error {
	commit, err := os.ReadFile(filepath.Join(checkout, ".ci", "release"))
	if err != nil {
		return err
	}
	var complaint strings.Builder
	git := exec.Command("git", "-C", checkout, "archive", strings.TrimSpace(string(commit)))
	git.Stderr = &complaint
	archive, err := git.Output()
	if err != nil {
		return fmt.Errorf("%w: %w %s", errNoRelease, err, complaint.String())
	}
	if err := untar(dir, archive); err != nil {
		return err
	}
	application := filepath.Join(dir, thisPackage)
	return errors.Join(os.RemoveAll(application), os.CopyFS(application, os.DirFS(".")))
}

func untar(dir string, archive []byte) error {
	files := tar.NewReader(bytes.NewReader(archive))
	for {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		path := filepath.Join(dir, header.Name)
		content, err := io.ReadAll(files)
		if err := errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
			return err
		}
	}
}
