package embedded

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/gofrs/flock"
	sqliteschema "go.temporal.io/server/schema/sqlite"
)

const (
	// formatVersion rises whenever an older build could misread the folder.
	formatVersion   = 1
	formatFile      = "format.json"
	formatDraftFile = formatFile + ".new"
	lockFile        = "lock"
	mainFile        = "temporal.db"
	visibilityFile  = "visibility.db"
)

// format is what a data folder says about itself. It is written before any
// database, so a folder never holds data of unknown format.
type format struct {
	Version        int    `json:"version"`
	TemporalSchema string `json:"temporalSchema"`
	Stock          bool   `json:"stock,omitempty"`
}

// folder is a data folder that this process has locked.
type folder struct {
	dir  string
	lock *flock.Flock
}

// openFolder creates or checks the data folder, and locks it.
func openFolder(dir string, stock bool) (*folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, fmt.Errorf("data folder: %w", err)
	}
	f := &folder{dir: dir, lock: flock.New(filepath.Join(dir, lockFile))}
	if err := f.lockAndCheck(format{Version: formatVersion, TemporalSchema: sqliteschema.Version, Stock: stock}); err != nil {
		return nil, errors.Join(fmt.Errorf("data folder %s: %w", dir, err), f.Close())
	}
	return f, nil
}

func (f *folder) lockAndCheck(want format) error {
	// Checking before locking leaves a refused folder without even a lock file.
	if _, err := f.checkFormat(want); err != nil {
		return err
	}
	var locked bool
	err := os.MkdirAll(f.dir, 0o700)
	if err == nil {
		locked, err = f.lock.TryLock()
	}
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; let this user write there, or choose another folder", err)
	} else if err != nil {
		return err
	}
	if !locked {
		return errors.New("in use by another server; stop that one or choose another folder")
	}
	recorded, err := f.checkFormat(want)
	if err != nil || recorded {
		return err
	}
	return f.initialise(want)
}

// checkFormat reports whether a format is recorded, and fails if it is not ours.
func (f *folder) checkFormat(want format) (recorded bool, err error) {
	text, err := os.ReadFile(f.path(formatFile))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	var got format
	if err := json.Unmarshal(text, &got); err != nil {
		return true, fmt.Errorf("%s is unreadable: %w", formatFile, err)
	}
	switch {
	case got.Version > want.Version:
		err = fmt.Errorf("format %d is newer than this build's %d; use a newer build", got.Version, want.Version)
	case got.Version != want.Version:
		err = fmt.Errorf("%s names unknown format %d", formatFile, got.Version)
	case got.TemporalSchema != want.TemporalSchema:
		err = fmt.Errorf("it has Temporal schema %q and this build knows only %q; use the build that wrote it",
			got.TemporalSchema, want.TemporalSchema)
	case got.Stock != want.Stock:
		err = errors.New("stock and tuned stores cannot share a folder; choose another")
	}
	return true, err
}

func (f *folder) initialise(want format) error {
	if _, err := os.Stat(f.path(mainFile)); err == nil {
		return fmt.Errorf("it holds %s but no %s, so its format is unknown", mainFile, formatFile)
	}
	return f.recordFormat(want)
}

// recordFormat makes the folder private and records its format, all or nothing.
func (f *folder) recordFormat(want format) error {
	// Only its owner can change a folder's mode, and a volume often belongs to root. Each file is private anyway.
	if err := os.Chmod(f.dir, 0o700); err != nil && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	text, err := json.Marshal(want)
	if err != nil {
		return err
	}
	draft := f.path(formatDraftFile)
	if err := writeSynced(draft, append(text, '\n')); err != nil {
		return err
	}
	if err := os.Rename(draft, f.path(formatFile)); err != nil {
		return err
	}
	return syncDir(f.dir)
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// Close releases the lock.
func (f *folder) Close() error { return f.lock.Close() }

func writeSynced(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Sync(), file.Close())
}

func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a folder.
	}
	file, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
