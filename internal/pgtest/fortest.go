package pgtest

import (
	"errors"
	"os"
	"testing"
)

// ForTest starts a server that is closed when the test ends. Without PostgreSQL
// it skips the test, unless the environment variable CI is set: there a skip
// would hide that nothing was tested.
func ForTest(t testing.TB) *Server {
	t.Helper()
	s, err := Start()
	if errors.Is(err, ErrNotInstalled) && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}
