package upgrade

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/trips"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// folderSuffix follows a release's name in the file that holds its data folder.
const folderSuffix = "-data.tar.gz"

// keyed begins a transaction that only its business key finds again, through the secret in the data folder.
var keyed = client.BeginOptions{Key: "order-17", TimeLimit: trips.Forever}

func TestTodaysBuildFinishesWhatARecordedDataFolderHolds(t *testing.T) {
	t.Parallel()
	archives, err := filepath.Glob(filepath.Join("testdata", "*"+folderSuffix))
	if err != nil || len(archives) == 0 {
		t.Fatalf("no data folders: %v", err)
	}
	for _, archive := range archives {
		t.Run(filepath.Base(archive), func(t *testing.T) {
			s := newSite(t)
			kit.Must(t, unpackFolder(archive, s.dataFolder()))
			a := s.startAgency()
			a.desk.Open()
			a.finishTrips(tripScenarios...)
			a.checkBooks(tripScenarios...)

			tx, err := client.New(s.temporal, client.Options{}).Begin(a.ctx, btpxml.Atom, keyed)
			kit.Must(t, err)
			status, err := tx.Status(a.ctx)
			kit.Must(t, err)
			kit.Equal(t, "the outcome of the key's transaction", status.Outcome, btp.Cancelled)
		})
	}
}

// TestRecordDataFolder keeps a data folder in which every trip waits, and one keyed transaction has cancelled.
func TestRecordDataFolder(t *testing.T) {
	needsRecord(t)
	s := newSite(t)
	a := s.startAgency()
	a.leaveTripsWaiting(tripScenarios...)
	tx, err := client.New(s.temporal, client.Options{}).Begin(a.ctx, btpxml.Atom, keyed)
	kit.Must(t, err)
	kit.Must(t, tx.Cancel(a.ctx))
	a.stop()
	s.new.serve.Stop()
	kit.Must(t, packFolder(s.dataFolder(), filepath.Join("testdata", *record+folderSuffix)))
}

// packFolder refuses to replace an archive, since one that has been released must never be recorded again.
func packFolder(dir, archive string) error {
	file, err := os.OpenFile(archive, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	compressed := gzip.NewWriter(file)
	files := tar.NewWriter(compressed)
	return errors.Join(files.AddFS(os.DirFS(dir)), files.Close(), compressed.Close(), file.Close())
}

func unpackFolder(archive, dir string) error {
	data, err := os.ReadFile(archive)
	if err != nil {
		return err
	}
	compressed, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return err
	}
	if data, err = io.ReadAll(compressed); err != nil {
		return err
	}
	return untar(dir, data)
}
