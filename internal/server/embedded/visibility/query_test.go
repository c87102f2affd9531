package visibility

import (
	"database/sql"
	"path/filepath"
	"strings"
	"testing"
)

func TestFiltersNarrowAnIndex(t *testing.T) {
	index, err := Open(t.Context(), filepath.Join(t.TempDir(), "visibility.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = index.Close() })
	for query, want := range map[string]string{
		"WorkflowId = 'x'": "workflow_id=?",
		"WorkflowType = 'a' AND WorkflowId IN ('x', 'y')": "workflow_id=?",
		"WorkflowId BETWEEN 'x' AND 'y'":                  "workflow_id>?",
		"CloseTime > '2026-01-01T00:00:00Z'":              "last_time>?",
		"ExecutionStatus = 'Running'":                     "status=?",
	} {
		f, err := parseQuery("namespace", query)
		if err != nil {
			t.Fatal(err)
		}
		steps, err := collect(t.Context(), index.db, func(rows *sql.Rows) (detail string, err error) {
			var id, parent, unused int
			err = rows.Scan(&id, &parent, &unused, &detail)
			return detail, err
		}, "EXPLAIN QUERY PLAN "+f.page(), append(f.args, 1))
		if plan := strings.Join(steps, "; "); err != nil || !strings.Contains(plan, want) {
			t.Errorf("%s is planned as %q (%v), want %s", query, plan, err, want)
		}
	}
}
