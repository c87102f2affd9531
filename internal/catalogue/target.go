package catalogue

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var (
	// strayCharacter matches what a URL's path or query cannot hold as it is.
	strayCharacter = regexp.MustCompile(`[^\w.~!$&'()*+,;=:@/?%\[\]-]`)
	defaultPorts   = map[string]string{"http": "80", "https": "443"}
)

// target is the part of a call after its method.
type target struct {
	// link takes the place of the service's URL, if the target begins with a placeholder.
	link        *placeholder
	path, query template
}

func parseTarget(text string, line int) (t target, _ error) {
	parts, err := parseTemplate(text, line)
	switch {
	case err != nil:
		return t, err
	case parts[0].placeholder != nil:
		t.link, parts = parts[0].placeholder, parts[1:]
	case text[0] != '/':
		return t, errors.New("the path must begin with /, since it is added to the service's url")
	}
	if t.link != nil && len(parts) > 0 && parts[0].placeholder != nil {
		return t, fmt.Errorf("a / or a ? must follow the link %s", t.link)
	}
	if t.link != nil && (t.link.source == keySource || t.link.source == refSource) {
		return t, fmt.Errorf("%s is no link, so a / must come before it", t.link)
	}
	// A link may have a query already, which & continues.
	inQuery := t.link != nil && len(parts) > 0 && strings.HasPrefix(parts[0].text, "&")
	for _, each := range parts {
		if _, err := url.PathUnescape(each.text); err != nil || strings.ContainsAny(each.text, "{}# \t\n") {
			return t, errors.New("the path has a space, a #, a brace outside a placeholder, or a % outside an escape")
		}
		each.text = escapeStray(each.text)
		switch path, query, found := strings.Cut(each.text, "?"); {
		case inQuery:
			t.query = append(t.query, each)
		case found:
			t.path, t.query, inQuery = append(t.path, part{text: path}), template{{text: query}}, true
		default:
			t.path = append(t.path, each)
		}
	}
	return t, nil
}

// escapeStray escapes what package url would not take as written. Otherwise it would write the whole path anew, and
// turn the escaped slash in a value into a real one.
func escapeStray(text string) string {
	return strayCharacter.ReplaceAllStringFunc(text, url.PathEscape)
}

func (t target) placeholders() []placeholder {
	found := slices.Concat(t.path.placeholders(), t.query.placeholders())
	if t.link != nil {
		found = append(found, *t.link)
	}
	return found
}

// fill returns the URL, which is always under the service's.
func (t target) fill(base *url.URL, v values) (string, error) {
	start := base
	if t.link != nil {
		link, err := t.link.text(v)
		if err != nil {
			return "", err
		}
		if start = resolveLink(base, link); start == nil {
			return "", fmt.Errorf("%s is not a link under the service's url", t.link)
		}
	}
	path, pathErr := t.path.fill(v, fitInPath)
	query, queryErr := t.query.fill(v, fitInQuery)
	if err := cmp.Or(pathErr, queryErr); err != nil {
		return "", err
	}
	startPath := start.EscapedPath()
	if strings.HasPrefix(path, "/") {
		startPath = strings.TrimSuffix(startPath, "/")
	}
	location := base.Scheme + "://" + base.Host + startPath + path
	if query = strings.Trim(start.RawQuery+"&"+strings.TrimPrefix(query, "&"), "&"); query != "" {
		location += "?" + query
	}
	return location, nil
}

func fitInQuery(value string) (string, error) {
	if value == "" {
		return "", errors.New("is empty, which a value in a URL may not be")
	}
	// This spelling means the same in a path and in a query.
	return strings.ReplaceAll(url.QueryEscape(value), "+", "%20"), nil
}

func fitInPath(value string) (string, error) {
	if isDotSegment(value) {
		return "", errors.New(`is "." or "..", which would lead to another path`)
	}
	return fitInQuery(value)
}

func isDotSegment(segment string) bool { return segment == "." || segment == ".." }

// resolveLink returns nil unless a link leads to the service's URL or below it. Its path is never empty.
func resolveLink(base *url.URL, link string) *url.URL {
	link, _, _ = strings.Cut(link, "#")
	if link == "" || strings.ContainsFunc(link, func(r rune) bool { return r < ' ' || r == '\\' }) {
		return nil
	}
	reference, err := url.Parse(escapeStray(link))
	if err != nil || reference.User != nil || reference.Opaque != "" {
		return nil
	}
	resolved := base.JoinPath("/").ResolveReference(reference)
	if resolved.Path == "" {
		resolved.Path = "/"
	}
	// A server may resolve the dots that escapes or parameters hide.
	segments := strings.FieldsFunc(resolved.Path, func(r rune) bool { return r == '/' || r == '\\' || r == ';' })
	under := strings.HasPrefix(resolved.EscapedPath()+"/", base.EscapedPath()+"/")
	if !sameOrigin(base, resolved) || !under || slices.ContainsFunc(segments, isDotSegment) {
		return nil
	}
	return resolved
}

func sameOrigin(a, b *url.URL) bool {
	port := func(u *url.URL) string { return cmp.Or(u.Port(), defaultPorts[u.Scheme]) }
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}
