package visibility

import (
	"database/sql/driver"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/temporalio/sqlparser"
	enumspb "go.temporal.io/api/enums/v1"
)

// field is something that a query can filter on.
type field struct {
	column   string
	numeric  bool // A query may give the column's own number.
	fromText func(string) (driver.Value, error)
}

var fields = map[string]field{
	"WorkflowId":      {"workflow_id", false, parseKeyword},
	"RunId":           {"run_id", false, parseKeyword},
	"WorkflowType":    {"workflow_type", false, parseKeyword},
	"TaskQueue":       {"task_queue", false, parseKeyword},
	"ExecutionStatus": {"status", true, parseStatus},
	"StartTime":       {"start_time", true, parseTime},
	"CloseTime":       {"close_time", true, parseTime},
}

func findField(name sqlparser.Expr) (field, error) {
	f, ok := fields[fieldName(name)]
	if !ok {
		return f, fmt.Errorf("the embedded server cannot filter on %q, only on %s",
			fieldName(name), strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
	}
	return f, nil
}

func fieldName(expr sqlparser.Expr) string { return strings.Trim(sqlparser.String(expr), "`") }

func (f field) value(expr sqlparser.Expr) (driver.Value, error) {
	literal, ok := expr.(*sqlparser.SQLVal)
	switch {
	case ok && literal.Type == sqlparser.StrVal:
		return f.fromText(string(literal.Val))
	case ok && literal.Type == sqlparser.IntVal && f.numeric:
		return strconv.ParseInt(string(literal.Val), 10, 64)
	}
	return nil, fmt.Errorf("%s is not a quoted value", sqlparser.String(expr))
}

func parseKeyword(text string) (driver.Value, error) { return text, nil }

func parseStatus(text string) (driver.Value, error) {
	status, err := enumspb.WorkflowExecutionStatusFromString(text)
	return int64(status), err
}

func parseTime(text string) (driver.Value, error) {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		return nil, fmt.Errorf("%q is not an RFC 3339 time", text)
	}
	return nanos(t), nil
}
