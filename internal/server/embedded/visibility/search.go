package visibility

import "github.com/temporalio/sqlparser"

// memoSearch reads memo_may_hold('FIELD', x'TEXT'), which no cluster has. It holds for a run if the JSON in
// its memo has TEXT somewhere after the string field FIELD, or has no such field, as behind a codec.
// The first result is how that field begins.
func memoSearch(call *sqlparser.FuncExpr) (field, text []byte, ok bool) {
	if call.Name.Lowered() != "memo_may_hold" || len(call.Exprs) != 2 {
		return nil, nil, false
	}
	name := literalOf(call.Exprs[0], sqlparser.StrVal)
	digits := literalOf(call.Exprs[1], sqlparser.HexVal)
	if name == nil || digits == nil {
		return nil, nil, false
	}
	text, err := digits.HexDecode()
	return []byte(`"` + string(name.Val) + `":"`), text, err == nil && len(text) > 0
}

func literalOf(argument sqlparser.SelectExpr, kind sqlparser.ValType) *sqlparser.SQLVal {
	if plain, ok := argument.(*sqlparser.AliasedExpr); ok {
		if literal, ok := plain.Expr.(*sqlparser.SQLVal); ok && literal.Type == kind {
			return literal
		}
	}
	return nil
}

// namesWorkflows tells whether a condition requires a list or a range of workflow IDs.
func namesWorkflows(expr sqlparser.Expr) bool {
	switch e := expr.(type) {
	case *sqlparser.AndExpr:
		return namesWorkflows(e.Left) || namesWorkflows(e.Right)
	case *sqlparser.ComparisonExpr:
		return e.Operator == sqlparser.InStr && fieldName(e.Left) == "WorkflowId"
	case *sqlparser.RangeCond:
		return e.Operator == sqlparser.BetweenStr && fieldName(e.Left) == "WorkflowId"
	default:
		return false
	}
}
