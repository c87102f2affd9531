package sqlitefile

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
)

// Freeze brings the files of databases from Open up to date as of one instant, and keeps them
// unchanged until thaw is called or a database is closed. Meanwhile they can be copied as plain files.
//
// Writers wait only for that instant. What they commit afterwards is as durable as ever, but stays in
// the write-ahead logs, since a checkpoint is the only thing that writes to a database's own file.
// A database must not be frozen twice at once.
func Freeze(ctx context.Context, dbs ...*sql.DB) (thaw func() error, err error) {
	files := make([]*file, len(dbs))
	for at, db := range dbs {
		if files[at], err = fileOf(ctx, db); err != nil {
			return nil, err
		}
	}
	thaw = func() error { return checkpointTogether(files, checkpointPages) }
	if err := checkpointTogether(files, 0); err != nil {
		return nil, errors.Join(err, thaw())
	}
	return thaw, nil
}

// checkpointPages is SQLite's default for how long a log grows before a checkpoint.
const checkpointPages = 1000

// checkpointTogether empties every log while no file can be written, and sets how many pages bring on
// the next checkpoint. Zero means that none does.
func checkpointTogether(files []*file, nextAfterPages int) (err error) {
	for _, f := range files {
		f.acquireTurn()
		defer f.turn.Unlock()
		if f.group != nil {
			f.commitGroup()
		}
	}
	for _, f := range files {
		_, setErr := f.conn.query(fmt.Sprintf("PRAGMA wal_autocheckpoint=%d", nextAfterPages), nil)
		err = errors.Join(err, setErr, f.emptyLog())
	}
	return err
}

func (f *file) emptyLog() error {
	result, err := f.conn.query("PRAGMA wal_checkpoint(TRUNCATE)", nil)
	if err != nil {
		return err
	}
	row := make([]driver.Value, len(result.Columns()))
	if err := result.Next(row); err != nil {
		return err
	}
	if blocked := row[0] != int64(0); blocked {
		return errors.New("the checkpoint was blocked")
	}
	return nil
}

func fileOf(ctx context.Context, db *sql.DB) (found *file, err error) {
	c, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	err = c.Raw(func(driverConn any) error {
		s, ok := driverConn.(*session)
		if !ok {
			return errors.New("only a database from Open can be frozen")
		}
		found = s.file
		return nil
	})
	return found, errors.Join(err, c.Close())
}
