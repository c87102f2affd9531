package sqlitefile

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAFrozenFileIsCompleteAndStaysUnchangedWhileWritesGoOn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "frozen.db")
	db, err := Open(t.Context(), path, "CREATE TABLE blobs (data BLOB)")
	kit.Must(t, err)
	defer func() { kit.Must(t, db.Close()) }()
	writeEnoughForACheckpoint := func() {
		_, err := db.Exec("INSERT INTO blobs VALUES (zeroblob(?))", 2*checkpointPages*4096)
		kit.Must(t, err)
	}
	read := func() []byte {
		data, err := os.ReadFile(path)
		kit.Must(t, err)
		return data
	}
	for _, marker := range []string{"before the first freeze", "before the second freeze"} {
		_, err := db.Exec("INSERT INTO blobs VALUES (?)", marker)
		kit.Must(t, err)
		thaw, err := Freeze(t.Context(), db)
		kit.Must(t, err)
		frozen := read()
		kit.Equal(t, "the file holds the last commit", bytes.Contains(frozen, []byte(marker)), true)
		writeEnoughForACheckpoint()
		kit.Equal(t, "the file is unchanged", bytes.Equal(read(), frozen), true)

		kit.Must(t, thaw())
		thawed := len(read())
		writeEnoughForACheckpoint()
		kit.Equal(t, "checkpoints have resumed", len(read()) > thawed, true)
	}
}
