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
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	checkout    = "../../../.."
	thisPackage = "internal/testing/e2e/upgrade"
)

// tree is the source of one build. Each of its programs is linked when a test first needs it.
type tree struct {
	name                   string
	product, shop, replica func() (string, error)
}

var (
	// scratch is the folder for the releases' sources and for all programs.
	scratch string

	today = newTree("today", os.Getenv("BTP_BIN"), func() (string, error) { return checkout, nil })
	// releases holds a tree for each line of .ci/release.
	releases = sync.OnceValues(func() (trees []*tree, _ error) {
		listed, err := histories.Releases(checkout)
		for _, release := range listed {
			trees = append(trees, newTree(release.Name, "", func() (string, error) { return extract(release) }))
		}
		return trees, err
	})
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

// newTree uses product for temporal-btp, unless that is empty.
func newTree(name, product string, source func() (string, error)) *tree {
	source = sync.OnceValues(source)
	program := func(pkg string) func() (string, error) {
		return sync.OnceValues(func() (string, error) {
			dir, err := source()
			if err != nil {
				return "", err
			}
			return rig.BuildFrom(context.Background(), dir, filepath.Join(scratch, name), pkg)
		})
	}
	t := &tree{name, program("cmd/temporal-btp"), program(thisPackage + "/shop"), program(thisPackage + "/replica")}
	if product != "" {
		t.product = func() (string, error) { return product, nil }
	}
	return t
}

func built(t *testing.T, program func() (string, error)) string {
	t.Helper()
	path, err := program()
	kit.Must(t, err)
	return path
}

// forEachRelease runs a test against each release, which it builds from git's history.
func forEachRelease(t *testing.T, test func(t *testing.T, release *tree)) {
	kit.NeedsTool(t, "git, and the project's history")
	t.Parallel()
	trees, err := releases()
	kit.Must(t, err)
	for _, release := range trees {
		t.Run(release.name, func(t *testing.T) { test(t, release) })
	}
}

// extract writes a release's source to a folder, and adds today's application to it.
func extract(release histories.Release) (dir string, _ error) {
	var complaint strings.Builder
	git := exec.Command("git", "-C", checkout, "archive", release.Commit)
	git.Stderr = &complaint
	archive, err := git.Output()
	if err != nil {
		return "", fmt.Errorf("release %s cannot be read from git: %w %s", release.Name, err, complaint.String())
	}
	dir = filepath.Join(scratch, release.Name+"-source")
	if err := untar(dir, archive); err != nil {
		return "", err
	}
	application := filepath.Join(dir, thisPackage)
	return dir, errors.Join(os.RemoveAll(application), os.CopyFS(application, os.DirFS(".")))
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
