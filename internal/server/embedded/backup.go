package embedded

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"
	sqliteschema "go.temporal.io/server/schema/sqlite"

	"github.com/temporal-btp/btp/internal/server/embedded/sqlitefile"
)

const (
	logSuffix = "-wal"
	// answerTimeout allows for a checkpoint on a slow disk.
	answerTimeout = 2 * time.Minute
	copyChunk     = 16 << 20
	// SQLite locks these bytes of a database and stores nothing in them. Windows refuses to read them.
	lockBytesStart  = 1 << 30
	lockBytesLength = 512
)

var databaseFiles = []string{mainFile, visibilityFile}

// volumeEntries are what file systems keep at the top of a volume that is empty.
var volumeEntries = []string{
	"lost+found", ".snapshot", ".zfs", ".fseventsd", ".Trashes", "System Volume Information", "$RECYCLE.BIN",
}

// Backup copies the data folder dir to dest, which must be new or empty, whether or not a server runs on
// dir. The copy is a data folder as a crash at one instant would have left it, with a BackupRecord. Its
// format file is written last, so a server refuses a copy that was cut short.
// Those of otherFiles that are in dir are copied too.
func Backup(ctx context.Context, dir, dest string, otherFiles ...string) (err error) {
	source := &folder{dir: dir, lock: flock.New(filepath.Join(dir, lockFile))}
	want := format{Version: formatVersion, TemporalSchema: sqliteschema.Version}
	if recorded, err := source.checkFormat(want); err != nil {
		return fmt.Errorf("data folder %s: %w", dir, err)
	} else if !recorded {
		return fmt.Errorf("%s is not a data folder: it has no %s", dir, formatFile)
	}
	target := &folder{dir: dest}
	if err := target.claimEmpty(); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			target.removeBackup(otherFiles)
		}
	}()
	taken := time.Now().UTC()
	if err := source.copyDatabases(ctx, target); err != nil {
		return err
	}
	for _, name := range databaseFiles {
		if err := checkDatabase(ctx, target.path(name)); err != nil {
			return fmt.Errorf("checking the copy of %s: %w", name, err)
		}
	}
	if err := source.copyFiles(ctx, target, source.existing(otherFiles...)); err != nil {
		return err
	}
	if err := target.writeBackupRecord(ctx, taken); err != nil {
		return err
	}
	return target.recordFormat(want)
}

// claimEmpty makes the folder if need be. Creating the lock file keeps a second backup out of it.
func (f *folder) claimEmpty() error {
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return !slices.Contains(volumeEntries, e.Name()) }) {
		return fmt.Errorf("%s is not empty: name a new folder for the backup", f.dir)
	}
	lock, err := os.OpenFile(f.path(lockFile), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return lock.Close()
}

// removeBackup removes what a failed backup wrote, and nothing else.
func (f *folder) removeBackup(otherFiles []string) {
	ownFiles := []string{formatFile, formatDraftFile, backupRecordFile, mainFile, mainFile + logSuffix, visibilityFile, visibilityFile + logSuffix}
	for _, name := range slices.Concat(ownFiles, otherFiles, []string{lockFile}) {
		_ = os.Remove(f.path(name))
	}
}

func (f *folder) copyDatabases(ctx context.Context, target *folder) (err error) {
	defer func() { err = errors.Join(err, f.Close()) }()
	stopped, err := f.lock.TryLock()
	if err != nil {
		return err
	}
	if !stopped {
		return f.whileServerFreezes(ctx, func() error { return f.copyFiles(ctx, target, databaseFiles) })
	}
	// After a kill, the latest commits are only in the logs.
	return f.copyFiles(ctx, target, slices.Concat(databaseFiles, f.existing(mainFile+logSuffix, visibilityFile+logSuffix)))
}

// existing leaves out the names of files that the folder does not have.
func (f *folder) existing(names ...string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, err := os.Stat(f.path(name))
		return errors.Is(err, fs.ErrNotExist)
	})
}

// whileServerFreezes is the other end of backupListener.
func (f *folder) whileServerFreezes(ctx context.Context, copyFiles func() error) error {
	conn, secret, err := f.dialServer(ctx)
	if err != nil {
		return fmt.Errorf("the server on %s cannot be asked for a backup; it may be starting, of an older version, or in another container: %w", f.dir, err)
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	answers := json.NewDecoder(conn)
	ask := func(request string) error {
		var answer backupAnswer
		_ = conn.SetDeadline(time.Now().Add(answerTimeout))
		if err := errors.Join(json.NewEncoder(conn).Encode(request), answers.Decode(&answer)); err != nil {
			return errors.Join(ctx.Err(), fmt.Errorf("the server stopped answering, so no backup was made: %w", err))
		}
		if !answer.OK {
			return fmt.Errorf("no backup was made: %s", answer.Error)
		}
		return nil
	}
	if err := ask(secret); err != nil {
		return err
	}
	if err := copyFiles(); err != nil {
		return err
	}
	return ask("copied")
}

func (f *folder) dialServer(ctx context.Context) (conn net.Conn, secret string, err error) {
	text, err := os.ReadFile(f.path(contactFile))
	if err != nil {
		return nil, "", err
	}
	var contact backupContact
	if err := json.Unmarshal(text, &contact); err != nil {
		return nil, "", fmt.Errorf("%s: %w", contactFile, err)
	}
	conn, err = new(net.Dialer).DialContext(ctx, "tcp", netip.AddrPortFrom(loopback, contact.Port).String())
	return conn, contact.Secret, err
}

func (f *folder) copyFiles(ctx context.Context, target *folder, names []string) error {
	for _, name := range names {
		if err := copyFile(ctx, f.path(name), target.path(name)); err != nil {
			return fmt.Errorf("copying %s: %w", name, err)
		}
	}
	return nil
}

func copyFile(ctx context.Context, from, to string) (err error) {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	isDatabase := filepath.Ext(from) == ".db"
	for offset := int64(0); ctx.Err() == nil; offset += copyChunk {
		var skip int64
		if isDatabase && offset == lockBytesStart {
			skip = lockBytesLength
		}
		_, err := io.CopyN(io.NewOffsetWriter(out, offset+skip), io.NewSectionReader(in, offset+skip, copyChunk), copyChunk-skip)
		if errors.Is(err, io.EOF) {
			return out.Sync()
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// checkDatabase reads every page of a copy. Opening and closing it also folds its log in.
func checkDatabase(ctx context.Context, path string) error {
	db, err := sqlitefile.OpenPlain(ctx, path, "")
	if err != nil {
		return err
	}
	var verdict string
	if err = db.QueryRowContext(ctx, "PRAGMA quick_check(1)").Scan(&verdict); err == nil && verdict != "ok" {
		err = fmt.Errorf("it is damaged: %s", verdict)
	}
	return errors.Join(err, db.Close())
}
