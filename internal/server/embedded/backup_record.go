package embedded

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"go.temporal.io/api/enums/v1"

	"github.com/temporal-btp/btp/internal/server/embedded/sqlitefile"
)

const backupRecordFile = "backup.json"

// BackupRecord says that a data folder is a backup, so that whoever serves it knows what may be out of date.
type BackupRecord struct {
	// Taken is no later than the instant that the copy shows.
	Taken time.Time `json:"taken"`
	// Open holds the IDs of the workflows that were open then.
	Open []string `json:"open"`
}

// ReadBackupRecord returns nil unless dir is a backup that still has its record.
func ReadBackupRecord(dir string) (*BackupRecord, error) {
	path := filepath.Join(dir, backupRecordFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var record BackupRecord
	if err := json.Unmarshal(text, &record); err != nil {
		return nil, fmt.Errorf("%s is unreadable: %w", path, err)
	}
	return &record, nil
}

// RemoveBackupRecord makes dir an ordinary data folder.
func RemoveBackupRecord(dir string) error {
	return os.Remove(filepath.Join(dir, backupRecordFile))
}

func (f *folder) writeBackupRecord(ctx context.Context, taken time.Time) error {
	open, err := f.openWorkflows(ctx)
	if err != nil {
		return fmt.Errorf("finding the open workflows in the copy: %w", err)
	}
	text, err := json.Marshal(BackupRecord{Taken: taken, Open: open})
	if err != nil {
		return err
	}
	return writeSynced(f.path(backupRecordFile), append(text, '\n'))
}

// openWorkflows reads Temporal's own table, since its index may lack the newest.
func (f *folder) openWorkflows(ctx context.Context) (ids []string, err error) {
	db, err := sqlitefile.OpenPlain(ctx, f.path(mainFile), "")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	rows, err := db.QueryContext(ctx, "SELECT workflow_id FROM current_executions WHERE status IN (?, ?)",
		int(enums.WORKFLOW_EXECUTION_STATUS_RUNNING), int(enums.WORKFLOW_EXECUTION_STATUS_PAUSED))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	for rows.Next() {
		var id string
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, rows.Err()
}
