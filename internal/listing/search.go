package listing

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
)

const (
	// maxKeywords is enough to leave few runs that do not match.
	maxKeywords = 8
	// maxRunsByID bounds the runs that the start of an identifier finds.
	maxRunsByID = 50
)

const superiorPrefix = "urn:btp:superior:"

// shortID matches the start of a generated identifier. The console shows eight digits.
var shortID = regexp.MustCompile(`^[0-9a-f]{6,32}$`)

// narrowingFor returns a condition that every run which holds some words meets, and few others do.
// It is empty if the index takes none, and then a search has to read every memo.
//
// Both kinds let through the runs that the index does not know all of: those of the first release, those
// behind a codec, those begun without the search attribute, and those with too many Inferiors for a memo.
func (l *Lister) narrowingFor(ctx context.Context, search words) (string, error) {
	var inMemo []string
	for _, word := range search[:min(len(search), maxKeywords)] {
		inMemo = append(inMemo, memoMayHold(word))
	}
	condition := fmt.Sprintf("(%s OR (%s))", memoMayHold("\n"+view.PartialLine), allOf(inMemo...))
	if takes, err := l.gateway.IndexTakes(ctx, condition); takes || err != nil {
		return condition, err
	}
	keywords := view.Keywords(strings.Join(search, "\n"))
	if has, err := l.gateway.HasSearchAttribute(ctx); !has || len(keywords) == 0 {
		return "", err
	}
	var hasAll []string
	for _, keyword := range keywords[:min(len(keywords), maxKeywords)] {
		hasAll = append(hasAll, view.SearchAttribute+" = '"+keyword+"'")
	}
	return fmt.Sprintf("(%[1]s IS NULL OR %[1]s = '%[2]s' OR (%[3]s))", view.SearchAttribute, view.AnyText, allOf(hasAll...)), nil
}

// memoMayHold calls a function that only the embedded server has.
func memoMayHold(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return fmt.Sprintf("memo_may_hold('%s', x'%x')", payload.SearchField, quoted[1:len(quoted)-1])
}

// leadingRows returns the rows that come before any from the index: the alarms, and the nodes that a
// search names by business key or identifier. Finding those takes no scan, however old they are.
func (s *scan) leadingRows(ctx context.Context) ([]Row, error) {
	if s.filter.Key != "" {
		return s.rowsWithKey(ctx, s.filter.Key)
	}
	alarms, err := s.lister.gateway.Alarms(ctx)
	if err != nil {
		return nil, err
	}
	var rows []Row
	for _, alarm := range alarms {
		row := alarmRow(alarm)
		if row.Matched = s.words.findInRow(row); row.Matched != nil || len(s.words) == 0 {
			rows = append(rows, row)
		}
	}
	if len(s.words) == 0 {
		return rows, nil
	}
	text := strings.TrimSpace(s.filter.Search)
	byKey, keyErr := s.rowsWithKey(ctx, s.filter.Search)
	if len(byKey) == 0 && keyErr == nil && text != s.filter.Search {
		byKey, keyErr = s.rowsWithKey(ctx, text) // a key that is pasted often brings a space along
	}
	byID, idErr := s.rowsWithID(ctx, text)
	return slices.Concat(rows, byKey, byID), errors.Join(keyErr, idErr)
}

func alarmRow(alarm gateway.Alarm) Row {
	return Row{ID: alarm.ID, Summary: alarm.Summary, Open: true}
}

func (s *scan) rowsWithKey(ctx context.Context, key string) ([]Row, error) {
	id, err := s.lister.gateway.FindByKey(ctx, key)
	switch {
	case errors.Is(err, gateway.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	default:
		return s.rowsOfNodes(ctx, []string{id}, func(Row) view.Term { return view.Term{Field: view.FieldKey, Text: key} })
	}
}

// rowsWithID takes any whole identifier of a node, or the start of its superior-identifier.
func (s *scan) rowsWithID(ctx context.Context, text string) ([]Row, error) {
	// Some databases fail on such a character, as if they were down.
	if strings.ContainsFunc(text, unicode.IsControl) {
		return nil, nil
	}
	nodes := []string{identifier.Locate(text)}
	if digits := strings.TrimPrefix(strings.ToLower(text), superiorPrefix); shortID.MatchString(digits) {
		// In any collation, "g" sorts after every hexadecimal digit.
		startsWith := fmt.Sprintf("WorkflowId BETWEEN '%[1]s' AND '%[1]sg'", superiorPrefix+digits)
		runs, _, err := s.lister.batch(ctx, allOf(isNodeOrUnresolved, startsWith), maxRunsByID, nil)
		if err != nil {
			return nil, err
		}
		nodes = slices.Compact(slices.Sorted(slices.Values(append(nodes, nodesOf(runs)...))))
	}
	return s.rowsOfNodes(ctx, nodes, func(row Row) view.Term { return view.Term{Field: view.FieldID, Text: row.ID} })
}

func (s *scan) rowsOfNodes(ctx context.Context, nodes []string, why func(Row) view.Term) (rows []Row, _ error) {
	for _, node := range nodes {
		runs, err := s.lister.describedRuns(ctx, node)
		if err != nil {
			return nil, err
		}
		if current := runs.current(); current.exists() {
			row := s.lister.rowOf(ctx, current, s.until)
			row.Matched = []view.Term{why(row)}
			rows = append(rows, row)
		}
	}
	return rows, nil
}
