package listing

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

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

// narrowingFor returns a condition that every run which holds some folded text meets, and few others do.
// It is empty if the index takes none, and then a search has to read every memo.
//
// Both kinds let through the runs that the index knows nothing of: those of the first release, those
// behind a codec, and those begun without the search attribute.
func (l *Lister) narrowingFor(ctx context.Context, text string) (string, error) {
	quoted, err := json.Marshal(text)
	if err != nil {
		return "", err
	}
	// Only the embedded server has this function.
	inMemo := fmt.Sprintf("memo_may_hold('%s', x'%x')", payload.SearchField, quoted[1:len(quoted)-1])
	if takes, err := l.gateway.IndexTakes(ctx, inMemo); takes || err != nil {
		return inMemo, err
	}
	keywords := view.Keywords(text)
	if has, err := l.gateway.HasSearchAttribute(ctx); !has || len(keywords) == 0 {
		return "", err
	}
	var hasAll []string
	for _, keyword := range keywords[:min(len(keywords), maxKeywords)] {
		hasAll = append(hasAll, view.SearchAttribute+" = '"+keyword+"'")
	}
	return fmt.Sprintf("(%[1]s IS NULL OR %[1]s = '%[2]s' OR (%[3]s))", view.SearchAttribute, view.AnyText, allOf(hasAll...)), nil
}

// holds tells whether a row's name, business key or participants hold some folded text.
func holds(row Row, text string) bool {
	if row.SearchText != "" {
		return strings.Contains(row.SearchText, text)
	}
	// The first release's memos have only the name.
	return strings.Contains(view.Fold(row.Name), text) || (!strings.HasPrefix(row.ID, superiorPrefix) && strings.Contains(view.Fold(row.ID), text))
}

// leadingRows returns the rows that come before any from the index: the alarms, and the nodes that a
// search names by business key or identifier. Finding those takes no scan, however old they are.
func (s *scan) leadingRows(ctx context.Context) ([]Row, error) {
	if s.filter.Key != "" {
		nodes, err := s.nodesWithKey(ctx, s.filter.Key)
		if err != nil {
			return nil, err
		}
		return s.rowsOfNodes(ctx, nodes)
	}
	alarms, err := s.lister.gateway.Alarms(ctx)
	if err != nil {
		return nil, err
	}
	var rows []Row
	for _, alarm := range alarms {
		if row := alarmRow(alarm); holds(row, s.text) {
			rows = append(rows, row)
		}
	}
	if s.text == "" {
		return rows, nil
	}
	byKey, keyErr := s.nodesWithKey(ctx, s.filter.Search)
	byID, idErr := s.nodesWithID(ctx, strings.TrimSpace(s.filter.Search))
	named, err := s.rowsOfNodes(ctx, slices.Compact(slices.Sorted(slices.Values(append(byKey, byID...)))))
	return append(rows, named...), errors.Join(keyErr, idErr, err)
}

func alarmRow(alarm gateway.Alarm) Row {
	return Row{ID: alarm.ID, Summary: alarm.Summary, Open: true}
}

func (s *scan) nodesWithKey(ctx context.Context, key string) ([]string, error) {
	id, err := s.lister.gateway.FindByKey(ctx, key)
	switch {
	case errors.Is(err, gateway.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	default:
		return []string{id}, nil
	}
}

// nodesWithID takes any whole identifier of a node, or the start of its superior-identifier.
func (s *scan) nodesWithID(ctx context.Context, text string) ([]string, error) {
	digits := strings.TrimPrefix(strings.ToLower(text), superiorPrefix)
	if !shortID.MatchString(digits) {
		return []string{identifier.Locate(text)}, nil
	}
	// In any collation, "g" sorts after every hexadecimal digit.
	startsWith := fmt.Sprintf("WorkflowId BETWEEN '%[1]s' AND '%[1]sg'", superiorPrefix+digits)
	runs, _, err := s.lister.batch(ctx, allOf(isNodeOrUnresolved, startsWith), maxRunsByID, nil)
	return append(nodesOf(runs), text), err
}

func (s *scan) rowsOfNodes(ctx context.Context, nodes []string) (rows []Row, _ error) {
	for _, node := range nodes {
		runs, err := s.lister.describedRuns(ctx, node)
		if err != nil {
			return nil, err
		}
		if current := runs.current(); current.exists() {
			rows = append(rows, s.lister.rowOf(ctx, current, s.until))
		}
	}
	return rows, nil
}
