package visibility

import (
	"errors"
	"fmt"
	"strings"

	"github.com/temporalio/sqlparser"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/server/common/namespace"
)

const (
	// maxQueryBytes keeps a query under SQLite's limit of 32,766 values.
	maxQueryBytes = 60_000
	// maxDepth keeps a query under SQLite's limit of 1,000 levels.
	maxDepth = 500
)

// filter is a Temporal list query as SQL. What the caller wrote is only ever in args.
type filter struct {
	where    string
	args     []any
	byStatus bool
	// byID says that the condition holds only for certain workflow IDs.
	byID bool
}

func inNamespace(id namespace.ID) *filter {
	return &filter{where: "namespace_id = ?", args: []any{id.String()}}
}

func (f *filter) and(condition string, args ...any) {
	f.where += " AND (" + condition + ")"
	f.args = append(f.args, args...)
}

func parseQuery(id namespace.ID, query string) (*filter, error) {
	f := inNamespace(id)
	if err := f.parse(strings.TrimSpace(query)); err != nil {
		return nil, serviceerror.NewInvalidArgumentf("invalid query: %v", err)
	}
	return f, nil
}

func (f *filter) parse(query string) error {
	if len(query) > maxQueryBytes {
		return fmt.Errorf("longer than %d bytes", maxQueryBytes)
	}
	if lower := strings.ToLower(query); lower != "" && !strings.HasPrefix(lower, "group by") && !strings.HasPrefix(lower, "order by") {
		query = "where " + query
	}
	statement, err := sqlparser.Parse("select * from runs " + query)
	if err != nil {
		return err
	}
	clauses, ok := statement.(*sqlparser.Select)
	if !ok || clauses.Having != nil || clauses.OrderBy != nil || clauses.Limit != nil || clauses.Lock != "" {
		return errors.New("only a condition and GROUP BY are supported; ORDER BY and LIMIT are not")
	}
	f.byStatus = len(clauses.GroupBy) > 0
	if f.byStatus && (len(clauses.GroupBy) > 1 || fieldName(clauses.GroupBy[0]) != "ExecutionStatus") {
		return errors.New("only ExecutionStatus can be grouped by")
	}
	if clauses.Where == nil {
		return nil
	}
	condition, err := f.condition(clauses.Where.Expr, 0)
	f.and(condition)
	f.byID = namesWorkflows(clauses.Where.Expr)
	return err
}

// condition translates expr, adding its values to f.args in order.
func (f *filter) condition(expr sqlparser.Expr, depth int) (string, error) {
	if depth > maxDepth {
		return "", fmt.Errorf("more than %d levels deep", maxDepth)
	}
	switch e := expr.(type) {
	case *sqlparser.AndExpr:
		return f.combine("%s AND %s", depth, e.Left, e.Right)
	case *sqlparser.OrExpr:
		return f.combine("%s OR %s", depth, e.Left, e.Right)
	case *sqlparser.NotExpr:
		return f.combine("NOT %s", depth, e.Expr)
	case *sqlparser.ParenExpr:
		return f.combine("(%s)", depth, e.Expr)
	case *sqlparser.ComparisonExpr:
		return f.comparison(e)
	case *sqlparser.FuncExpr:
		if field, text, ok := memoSearch(e); ok {
			f.args = append(f.args, field, field, text)
			return "(ifnull(instr(memo, ?), 0) = 0 OR instr(substr(memo, instr(memo, ?)), ?) > 0)", nil
		}
	case *sqlparser.RangeCond:
		return f.test(e.Left, "%s "+e.Operator+" ? AND ?", e.From, e.To)
	case *sqlparser.IsExpr:
		if e.Operator == sqlparser.IsNullStr || e.Operator == sqlparser.IsNotNullStr {
			return f.test(e.Expr, "%s "+e.Operator)
		}
	}
	return "", fmt.Errorf("%q is not a supported condition", sqlparser.String(expr))
}

func (f *filter) combine(format string, depth int, operands ...sqlparser.Expr) (string, error) {
	parts := make([]any, len(operands))
	for i, operand := range operands {
		part, err := f.condition(operand, depth+1)
		if err != nil {
			return "", err
		}
		parts[i] = part
	}
	return fmt.Sprintf(format, parts...), nil
}

func (f *filter) comparison(e *sqlparser.ComparisonExpr) (string, error) {
	switch e.Operator {
	case sqlparser.EqualStr, sqlparser.NotEqualStr, sqlparser.LessThanStr,
		sqlparser.LessEqualStr, sqlparser.GreaterThanStr, sqlparser.GreaterEqualStr:
		if fieldName(e.Left) == "CloseTime" {
			// last_time is the same on closed runs, and has an index.
			return f.test(e.Left, "(%s IS NOT NULL AND last_time "+e.Operator+" ?)", e.Right)
		}
		return f.test(e.Left, "%s "+e.Operator+" ?", e.Right)
	case sqlparser.InStr, sqlparser.NotInStr:
		if values, ok := e.Right.(sqlparser.ValTuple); ok && len(values) > 0 {
			return f.test(e.Left, "%s "+e.Operator+" (?"+strings.Repeat(",?", len(values)-1)+")", values...)
		}
	case sqlparser.StartsWithStr:
		return f.test(e.Left, "instr(%s, ?) = 1", e.Right)
	case sqlparser.NotStartsWithStr:
		return f.test(e.Left, "instr(%s, ?) != 1", e.Right)
	}
	return "", fmt.Errorf("%q is not a supported comparison", sqlparser.String(e))
}

// test puts a field's column into format, which has a placeholder for each value.
func (f *filter) test(name sqlparser.Expr, format string, values ...sqlparser.Expr) (string, error) {
	field, err := findField(name)
	if err != nil {
		return "", err
	}
	for _, value := range values {
		arg, err := field.value(value)
		if err != nil {
			return "", fmt.Errorf("%s: %w", fieldName(name), err)
		}
		f.args = append(f.args, arg)
	}
	return fmt.Sprintf(format, field.column), nil
}
