package service

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/server/embedded"
)

const (
	restoreWriters    = 8
	restoreRetryPause = 10 * time.Second
)

// reportRestore does nothing unless dir is a backup. It then tells each transaction that was open in it, in the
// background. The backup's record stays until all have been told, so after a crash the next start goes on.
func reportRestore(g *gateway.Gateway, dir string, logger *slog.Logger) (stop func(), err error) {
	record, err := embedded.ReadBackupRecord(dir)
	if err != nil || record == nil {
		return func() {}, err
	}
	logger.Warn("the data folder is a backup: transactions that were undecided in it need attention, and later ones are lost",
		"taken", record.Taken)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if tellAllOfRestore(ctx, g, *record, logger) {
			if err := embedded.RemoveBackupRecord(dir); err != nil {
				logger.Error("the backup's record could not be removed", "error", err)
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}, nil
}

// tellAllOfRestore returns false if ctx ends first.
func tellAllOfRestore(ctx context.Context, g *gateway.Gateway, record embedded.BackupRecord, logger *slog.Logger) bool {
	for {
		var err error
		if record.Open, err = tellOfRestore(ctx, g, record); err == nil {
			return true
		}
		if ctx.Err() == nil {
			logger.Warn("some transactions have yet to be told of the restore", "count", len(record.Open), "error", err)
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(restoreRetryPause):
		}
	}
}

// tellOfRestore tries each open workflow once, and returns those that failed with the first of their errors.
func tellOfRestore(ctx context.Context, g *gateway.Gateway, record embedded.BackupRecord) (failed []string, err error) {
	var mu sync.Mutex
	var writers errgroup.Group
	writers.SetLimit(restoreWriters)
	for _, id := range record.Open {
		writers.Go(func() error {
			err := g.RecordRestore(ctx, id, record.Taken)
			if err != nil {
				mu.Lock()
				defer mu.Unlock()
				failed = append(failed, id)
			}
			return err
		})
	}
	err = writers.Wait()
	return failed, err
}
