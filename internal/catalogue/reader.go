package catalogue

import (
	"fmt"
	"slices"
	"strings"
)

// reader turns YAML into services. It notes each problem and reads on, so that one run reports them all.
type reader struct {
	// folder is where a secret's relative path starts.
	folder string
	// values counts the values of the YAML.
	values             int
	problems, warnings []Problem
}

func (r *reader) fail(line int, format string, arguments ...any) {
	r.problems = append(r.problems, Problem{Line: line, Text: fmt.Sprintf(format, arguments...)})
}

func (r *reader) warn(line int, format string, arguments ...any) {
	r.warnings = append(r.warnings, Problem{Line: line, Text: fmt.Sprintf(format, arguments...)})
}

// entries reads a mapping whose keys are the user's own. One that is absent or empty has none.
func (r *reader) entries(n *node, what string) []entry {
	if n == nil || n.kind == nullNode {
		return nil
	}
	if n.kind != mappingNode {
		r.fail(n.line, "%s must be a mapping of keys to values", what)
	}
	return n.entries
}

// fields is a mapping whose keys the format fixes.
type fields struct {
	what string
	line int
	// given has no entry for a key that is absent.
	given map[string]entry
	// flawed says that a problem has been reported, which may be why a key is absent.
	flawed bool
}

// fields reads an entry whose value is a mapping with some of the known keys.
func (r *reader) fields(of entry, what string, known ...string) fields {
	before := len(r.problems)
	f := fields{what: what, line: of.line, given: map[string]entry{}}
	for _, each := range r.entries(of.value, what) {
		if slices.Contains(known, each.key) {
			f.given[each.key] = each
		} else {
			r.fail(each.line, "%s has the unknown key %.60q; %s", what, each.key, suggest(each.key, known))
		}
	}
	f.flawed = len(r.problems) > before
	return f
}

func suggest(unknown string, known []string) string {
	for _, key := range known {
		if strings.EqualFold(key, strings.NewReplacer("_", "", "-", "", " ", "", "\u00a0", "").Replace(unknown)) {
			return fmt.Sprintf("write %q", key)
		}
	}
	return "its keys are " + strings.Join(known, ", ")
}

// value returns nil for a key that is absent.
func (f fields) value(key string) *node { return f.given[key].value }

func (f fields) has(key string) bool { return f.value(key) != nil }

// require tells whether a key is given, and fails if it is not.
func (r *reader) require(f fields, key string) bool {
	if !f.has(key) && !f.flawed {
		r.fail(f.line, "%s needs %q", f.what, key)
	}
	return f.has(key)
}

// text reads a scalar that is not empty. It returns "" for any other value, and for a key that is absent.
func (r *reader) text(f fields, key string) string {
	n := f.value(key)
	switch {
	case n == nil:
		return ""
	case n.kind == listNode || n.kind == mappingNode:
		r.fail(f.given[key].line, "%s must be text", key)
		return ""
	case n.kind == nullNode || strings.TrimSpace(n.text) == "":
		r.fail(f.given[key].line, "%s has no value", key)
		return ""
	default:
		return strings.TrimSpace(n.text)
	}
}

func (r *reader) requiredText(f fields, key string) string {
	r.require(f, key)
	return r.text(f, key)
}
