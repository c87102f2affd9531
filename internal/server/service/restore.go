package service

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/server/embedded"
)

// restoreWriters is how many transactions are told at once, and so share a commit.
const restoreWriters = 32

// reportRestore raises the alarm if the data folder is a backup, and tells each transaction that was open in it.
// It must come before the worker starts, so that none acts first. The backup's record stays until all have been
// told, so after a crash the next start does it again.
func reportRestore(ctx context.Context, g *gateway.Gateway, o Options) error {
	if o.Temporal.HostPort != "" {
		return nil
	}
	record, err := embedded.ReadBackupRecord(o.Embedded.Dir)
	if err != nil || record == nil {
		return err
	}
	o.Logger.Warn("the data folder is a backup: transactions that were undecided in it need attention, and later ones are lost",
		"taken", record.Taken)
	writers, ctx := errgroup.WithContext(ctx)
	writers.SetLimit(restoreWriters)
	writers.Go(func() error { return g.RaiseRestoreAlarm(ctx, record.Taken) })
	for _, id := range record.Open {
		writers.Go(func() error { return g.RecordRestore(ctx, id, record.Taken) })
	}
	if err := writers.Wait(); err != nil {
		return fmt.Errorf("telling the backup's transactions of the restore: %w", err)
	}
	return embedded.RemoveBackupRecord(o.Embedded.Dir)
}
