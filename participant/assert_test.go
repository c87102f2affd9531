package participant_test

import (
	"database/sql"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func errorContains(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want one that says %q", err, words)
	}
}

func concurrently(n int, run func(i int)) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { run(i) })
	}
	all.Wait()
}

// inline puts a test's own values in place of $1, $2 and so on, since the databases share no placeholder.
func inline(query string, args ...any) string {
	for i, arg := range args {
		literal := fmt.Sprint(arg)
		if _, isText := arg.(string); isText {
			literal = "'" + literal + "'"
		}
		query = strings.ReplaceAll(query, fmt.Sprint("$", i+1), literal)
	}
	return query
}

func execute(t testing.TB, db *sql.DB, statement string, args ...any) {
	t.Helper()
	_, err := db.Exec(inline(statement, args...))
	kit.Must(t, err)
}

func column(t testing.TB, db *sql.DB, query string, args ...any) (values []string) {
	t.Helper()
	rows, err := db.Query(inline(query, args...))
	kit.Must(t, err)
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		var value string
		kit.Must(t, rows.Scan(&value))
		values = append(values, value)
	}
	kit.Must(t, rows.Err())
	return values
}

type lockedText struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *lockedText) Write(data []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(data)
}

func (l *lockedText) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}
