package manual

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// matches returns the first group of each match, sorted and once each.
func matches(pattern, text string) string {
	found := map[string]bool{}
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found[match[1]] = true
	}
	return strings.Join(slices.Sorted(maps.Keys(found)), " ")
}

// source returns the Go source under a folder, without its tests.
func source(t *testing.T, folder string) string {
	var text strings.Builder
	for path, source := range files(t, ".go") {
		if strings.HasPrefix(filepath.ToSlash(path), folder) && !strings.HasSuffix(path, "_test.go") {
			text.WriteString(source)
		}
	}
	return text.String()
}

func page(t *testing.T, name string) string { return files(t, ".md")[filepath.Join("docs", name)] }

func TestTheRunbookHasAnEntryForEachReasonForAttention(t *testing.T) {
	codes := strings.Join(slices.Sorted(maps.Keys(protocol.NeedSentences)), " ")
	kit.Equal(t, "the entries", matches(`(?m)^## (.*)$`, page(t, "guides/runbook.md")), codes)
}

func TestTheReferenceNamesWhatTheCodeHas(t *testing.T) {
	for name, c := range map[string]struct{ page, inPage, folder, inSource string }{
		"metrics":     {"metrics.md", "(?m)^\\| `(btp_\\w+)", "internal/server/", `(?:Name: |counter\(|Gauge\()"(btp_\w+)"`},
		"error codes": {"errors.md", "\\| `([a-z-]+)`, ", "internal/api/", `Code\w+ Code = "(.*)"`},
		"exit codes":  {"errors.md", `\| ([1-9]) \|`, "cmd/", `exit[A-Z]\w+ += ([1-9])`},
		"workflows":   {"temporal.md", "(?m)^\\| `(btp\\.\\w+)`", "internal/payload/", `Workflow += "(btp\.\w+)"`},
	} {
		inSource := matches(c.inSource, source(t, c.folder))
		kit.Equal(t, "the code has "+name, inSource != "", true)
		kit.Equal(t, name, matches(c.inPage, page(t, "reference/"+c.page)), inSource)
	}
}

func grouped(n int64) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func inBytes(n int64) string {
	switch {
	case n%(1<<20) == 0:
		return grouped(n>>20) + " MiB"
	case n%(1<<10) == 0:
		return grouped(n>>10) + " KiB"
	case n > 1_000_000:
		return fmt.Sprintf("%.2f MB", float64(n)/1e6)
	default:
		return grouped(n) + " bytes"
	}
}

func inMinutes(n int64) string { return fmt.Sprint(time.Duration(n).Minutes(), " minutes") }

func TestTheLimitsAreThoseOfTheCode(t *testing.T) {
	type limit struct {
		folder, constant string
		format           func(int64) string
	}
	limits := map[string]limit{
		"Participants of one transaction":                         {"internal/protocol", "MaxInferiors", grouped},
		"Their descriptions, compressed":                          {"internal/protocol", "MaxEnrolmentBytes", inBytes},
		"The same with their offers":                              {"internal/protocol", "MaxOfferBytes", inBytes},
		"The same with terms":                                     {"internal/protocol", "MaxStateBytes", inBytes},
		"A participant's name":                                    {"internal/steps", "MaxNameBytes", inBytes},
		"A participant's data":                                    {"internal/steps", "MaxDataBytes", inBytes},
		"A step's URL":                                            {"internal/steps", "MaxURLBytes", inBytes},
		"A step's headers":                                        {"internal/steps", "MaxHeaderBytes", inBytes},
		"An offer, or terms":                                      {"internal/steps", "MaxValueBytes", inBytes},
		"The details of a step's error":                           {"internal/steps", "MaxDetailsBytes", inBytes},
		"Activities that one transaction runs at once":            {"workflows/internal/node", "maxPendingActivities", grouped},
		"Requests that are served at once, for each core":         {"internal/admission", "turnsPerCore", grouped},
		"Callers that wait for an outcome, in one process":        {"internal/admission", "maxWaiters", grouped},
		"A request to the coordinator":                            {"internal/api", "maxBodyBytes", inBytes},
		"Its messages for one transaction, compressed":            {"internal/payload", "MaxWriteBytes", inBytes},
		"A service's response":                                    {"internal/carrier", "MaxResponseBytes", inBytes},
		"Qualifiers on one message":                               {"btpxml", "MaxQualifierBytes", inBytes},
		"An identifier":                                           {"btpxml", "MaxIdentifierBytes", inBytes},
		"The depth of XML or JSON":                                {"btpxml", "MaxDepth", grouped},
		"The header `BTP-Reply`":                                  {"internal/propagation", "MaxCompactBytes", inBytes},
		"An operator's note":                                      {"internal/protocol", "MaxNoteBytes", inBytes},
		"Failed calls that a repeat could make good, in one atom": {"internal/protocol", "maxOpenFailures", grouped},
		"Replies that one transaction owes to reply-addresses":    {"internal/protocol", "maxOwedReplies", grouped},
		"Moves of one transaction":                                {"internal/protocol", "maxMoves", grouped},
		"A deferred transaction's time limit":                     {"internal/identifier", "MaxDeferral", inMinutes},
	}
	constants := constantReader{t: t, packages: map[string]*types.Package{}}
	rows := regexp.MustCompile(`(?m)^\| (.*?) \| (\d.*?) \|`).FindAllStringSubmatch(page(t, "reference/limits.md"), -1)
	kit.Equal(t, "the number of limits", len(rows), len(limits))
	for _, row := range rows {
		l, known := limits[row[1]]
		if !known {
			t.Fatalf("no constant is named for the limit %q", row[1])
		}
		kit.Equal(t, row[1], row[2], l.format(constants.value(l.folder, l.constant)))
	}
}

// constantReader works out constants from their source, since many are not exported.
type constantReader struct {
	t        *testing.T
	packages map[string]*types.Package
}

func (r constantReader) value(folder, name string) int64 {
	found, ok := r.read(folder).Scope().Lookup(name).(*types.Const)
	if !ok {
		r.t.Fatalf("%s has no constant %s", folder, name)
	}
	value, _ := constant.Int64Val(found.Val())
	return value
}

func (r constantReader) read(folder string) *types.Package {
	if r.packages[folder] != nil {
		return r.packages[folder]
	}
	paths, err := filepath.Glob(filepath.Join(root, folder, "*.go"))
	kit.Must(r.t, err)
	set := token.NewFileSet()
	var parsed []*ast.File
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		file, err := parser.ParseFile(set, path, nil, 0)
		kit.Must(r.t, err)
		parsed = append(parsed, file)
	}
	// Most imports are left out, which spoils everything but the constants.
	config := types.Config{Importer: r, IgnoreFuncBodies: true, Error: func(error) {}}
	r.packages[folder], _ = config.Check(folder, set, parsed, nil)
	return r.packages[folder]
}

func (r constantReader) Import(path string) (*types.Package, error) {
	if folder, ours := strings.CutPrefix(path, "github.com/temporal-btp/btp/"); ours {
		return r.read(folder), nil
	}
	if path != "time" {
		return nil, fmt.Errorf("%s is left out", path)
	}
	minutes := types.NewPackage(path, path)
	minutes.Scope().Insert(types.NewConst(token.NoPos, minutes, "Minute", types.Typ[types.Int64], constant.MakeInt64(int64(time.Minute))))
	minutes.MarkComplete()
	return minutes, nil
}
