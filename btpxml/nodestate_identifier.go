package btpxml

import (
	"net/url"
	"regexp"
	"strings"

	"github.com/beevik/etree"
)

// escapedPrefix starts an identifier that a node-state document had to escape. An identifier may be any
// text on the wire, but that document's schema takes only URIs.
const escapedPrefix = "urn:temporal-btp:escaped:"

// The grammar of a URI reference, from RFC 3986, less IP literals and with letters beyond ASCII.
const (
	uriChar      = `(?:[A-Za-z0-9._~!$&'()*+,;=-]|%[0-9A-Fa-f]{2}|\pL)`
	uriPathChar  = `(?:` + uriChar + `|[:@])`
	uriSegments  = `(?:/` + uriPathChar + `*)*`
	uriAuthority = `//(?:(?:` + uriChar + `|:)*@)?` + uriChar + `*(?::[0-9]{1,5})?` + uriSegments
	uriAbsolute  = `[A-Za-z][A-Za-z0-9+.-]*:(?:` + uriAuthority + `|/?(?:` + uriPathChar + `+` + uriSegments + `)?)`
	uriRelative  = uriAuthority + `|/?(?:(?:` + uriChar + `|@)+` + uriSegments + `)?`
	uriTail      = `(?:` + uriPathChar + `|[/?])*`
)

var uriReference = regexp.MustCompile(`^(?:` + uriAbsolute + `|` + uriRelative + `)(?:\?` + uriTail + `)?(?:#` + uriTail + `)?$`)

// uriIdentifierField is an identifier that is escaped if it is not a URI, and read back as it was.
func uriIdentifierField[T any](tag string, at func(*T) *string) field[T] {
	const maxEscapedBytes = len(escapedPrefix) + len("%00")*MaxIdentifierBytes
	plain := identifierField(tag, at)
	f := plain
	f.write = func(parent *etree.Element, from *T) error {
		id := trim(*at(from))
		if id != holdable(id) || (uriReference.MatchString(id) && !strings.HasPrefix(id, escapedPrefix)) {
			return plain.write(parent, from)
		}
		return addExact(parent, tag, escapedPrefix+url.PathEscape(id))
	}
	f.read = func(r *reader, n *node, into *T) error {
		if escaped, ok := strings.CutPrefix(trim(n.text), escapedPrefix); ok && len(escaped) <= maxEscapedBytes {
			if id, err := url.PathUnescape(escaped); err == nil && id == holdable(id) {
				n.text = id
			}
		}
		return plain.read(r, n, into)
	}
	return f
}
