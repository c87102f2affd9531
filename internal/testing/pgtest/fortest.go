package pgtest

import (
	"os"
	"testing"
)

// Enabled reports whether BTP_TEST_TOOLS=1 asks for the tests that need more than
// Go, such as those on PostgreSQL.
func Enabled() bool { return os.Getenv("BTP_TEST_TOOLS") == "1" }

// ForTest starts a server that is closed when the test ends. It fails the test if
// PostgreSQL is missing, so call it only if Enabled.
func ForTest(t testing.TB) *Server {
	t.Helper()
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
