package pgtest

import (
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// ForTest starts a server that is closed when the test ends. It skips the test unless
// kit.HasTools, and fails it if PostgreSQL is missing.
func ForTest(t testing.TB) *Server {
	t.Helper()
	kit.NeedsTool(t, "PostgreSQL")
	s, err := Start()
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
