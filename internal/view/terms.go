package view

import (
	"encoding/json"
	"iter"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// Term is one thing that a node can be found by.
type Term struct {
	Field Field  `json:"field"`
	Text  string `json:"text"`
}

// Field says what a Term is.
type Field string

// The fields. An Inferior's name, its host and an identifier in its offer are the last three.
const (
	FieldName Field = "name"
	FieldKey  Field = "key"
	FieldID   Field = "id"
	// FieldText is any of the others, in a memo of the second release.
	FieldText     Field = "text"
	FieldInferior Field = "inferior"
	FieldHost     Field = "host"
	FieldOffer    Field = "offer"
)

// These bound the work of each update of a memo, and its size.
const (
	maxSearchedInferiors = 200
	// maxSearchTextBytes keeps the memo under the 2 KiB at which Temporal logs a warning for each write.
	maxSearchTextBytes = 1400
	// An offer gives this many identifiers, from itself and from the objects this deep in it.
	maxOfferIDs, maxOfferIDDepth = 4, 2
	// maxOfferIDBytes leaves out what nobody would quote.
	maxOfferIDBytes = 128
)

// A memo's SearchText has a line for each Term: the letter of its Field, a tab, and its folded text. It begins with a
// tab, which that of the second release does not.
const (
	taggedStart = "\t\n"
	// PartialLine ends a SearchText that has no room for all of its node's Terms.
	PartialLine = "+\t\n"
)

var fieldLetters = map[Field]string{
	FieldName: "n", FieldKey: "k", FieldID: "d", FieldInferior: "i", FieldHost: "h", FieldOffer: "o",
}

// Terms returns all that a node can be found by. A random identifier is not given whole, since any short number
// would match some of them.
func Terms(n *protocol.Node) iter.Seq[Term] { return termsOf(n, n.Inferiors) }

func termsOf(n *protocol.Node, inferiors []*protocol.Relationship) iter.Seq[Term] {
	return func(yield func(Term) bool) {
		terms := []Term{{FieldName, n.Name}, {FieldKey, n.BusinessKey}, {FieldID, chosenID(n.ID)}}
		for at := 0; ; at++ {
			for _, term := range terms {
				if term.Text != "" && !yield(Term{term.Field, shorten(term.Text)}) {
					return
				}
			}
			if at == len(inferiors) {
				return
			}
			terms = inferiorTerms(n, inferiors[at])
		}
	}
}

// chosenID returns a node's identifier unless that is a random one of our own.
func chosenID(id string) string {
	if strings.HasPrefix(id, "urn:btp:superior:") {
		return ""
	}
	return id
}

func inferiorTerms(n *protocol.Node, r *protocol.Relationship) []Term {
	terms := []Term{{FieldInferior, nameOrShortID(r)}}
	if len(r.Addresses) > 0 {
		if address, err := url.Parse(r.Addresses[0].Location); err == nil {
			terms = append(terms, Term{FieldHost, address.Host})
		}
	}
	if offer := steps.Offer.In(r.Offer); offer != nil && n.Follows(protocol.SearchesOffers) {
		var needed []string
		if r.Steps != nil {
			needed = n.Descriptions[r.Steps.Description].NeededFields()
		}
		for _, id := range offerIDs(offer, needed) {
			terms = append(terms, Term{FieldOffer, id})
		}
	}
	return terms
}

// randomID matches an identifier that is made of random digits, and captures the part that the console shows.
var randomID = regexp.MustCompile(`^urn:(?:btp:\w+|uuid):([0-9a-f]{8})`)

func nameOrShortID(r *protocol.Relationship) string {
	if name := r.EnrolQualifiers.InferiorName(); name != "" {
		return name
	}
	if match := randomID.FindStringSubmatch(r.ID); match != nil {
		return match[1]
	}
	return r.ID
}

var (
	// idName matches the names that services give to the identifier of a hold. "paid" and "valid" are not among them.
	idName = regexp.MustCompile(`[a-z](Id|ID|No)$|(?i:(^|[_.-])(id|no|sid|uuid|pnr)$|(ref|reference|number|locator)$|` +
		`^(hold|booking|reservation|confirmation|order)([_-]?code)?$)`)
	// secretName keeps out of a memo what a step's URL may use, and no list should show.
	secretName = regexp.MustCompile(`(?i)secret|token|password|card|iban|account|phone`)
)

// offerIDs returns the identifiers in an offer: first the fields that later steps use, and then the others whose
// names say so. An offer that is one string or number is an identifier itself.
func offerIDs(offer json.RawMessage, needed []string) []string {
	if id := scalarText(offer); id != "" {
		return []string{id}
	}
	var used, others []string
	var visit func(object json.RawMessage, depth int)
	visit = func(object json.RawMessage, depth int) {
		// What is not an object has no members.
		_ = strictjson.Members(object, func(name string, value json.RawMessage) error {
			switch id := scalarText(value); {
			case secretName.MatchString(name), strings.Contains(id, "://"):
			case id == "" && depth < maxOfferIDDepth:
				visit(value, depth+1)
			case id != "" && depth == 0 && slices.Contains(needed, name):
				used = append(used, id)
			case id != "" && idName.MatchString(name):
				others = append(others, id)
			}
			return nil
		})
	}
	visit(offer, 0)
	ids := slices.Concat(used, others)
	return ids[:min(len(ids), maxOfferIDs)]
}

// scalarText returns a short string or number, and otherwise "".
func scalarText(value json.RawMessage) string {
	var text string
	switch {
	case len(value) > maxOfferIDBytes:
	case value[0] == '"':
		_ = json.Unmarshal(value, &text) // it has been read as JSON
	case value[0] >= '0' && value[0] <= '9':
		text = string(value)
	}
	return text
}

// searchTextOf returns a node's SearchText, which is never empty.
func searchTextOf(n *protocol.Node) string {
	terms := termsOf(n, n.Inferiors[:min(len(n.Inferiors), maxSearchedInferiors)])
	if !n.Follows(protocol.SearchesOffers) {
		return untaggedSearchText(terms)
	}
	text := taggedStart
	for term := range terms {
		line := fieldLetters[term.Field] + "\t" + strings.Join(strings.Fields(Fold(term.Text)), " ") + "\n"
		switch {
		case strings.Contains(text, "\n"+line):
		case len(text)+len(line) > maxSearchTextBytes:
			return text + PartialLine
		default:
			text += line
		}
	}
	if len(n.Inferiors) > maxSearchedInferiors {
		return text + PartialLine
	}
	return text
}

// untaggedSearchText is the second release's, which a replay has to make again.
func untaggedSearchText(terms iter.Seq[Term]) string {
	text := "\n"
	for term := range terms {
		if line := Fold(term.Text) + "\n"; len(text)+len(line) <= maxSearchTextBytes && !strings.Contains(text, line) {
			text += line
		}
	}
	return text
}

// TermsIn returns the Terms in a node's row. Those that only its SearchText has are folded.
func TermsIn(id string, s payload.Summary) []Term {
	terms := []Term{{FieldName, s.Name}, {FieldKey, s.Key}, {FieldID, chosenID(id)}}
	lines, tagged := strings.CutPrefix(s.SearchText, taggedStart)
	for line := range strings.SplitSeq(lines, "\n") {
		letter, text, _ := strings.Cut(line, "\t")
		for _, field := range []Field{FieldInferior, FieldHost, FieldOffer} {
			if tagged && letter == fieldLetters[field] {
				terms = append(terms, Term{field, text})
			}
		}
		if !tagged {
			terms = append(terms, Term{FieldText, line})
		}
	}
	return terms
}

// IsPartial tells whether a node has Terms that are not in its row. A row of the second release does not say, so one
// that is nearly full counts.
func IsPartial(s payload.Summary) bool {
	if strings.HasPrefix(s.SearchText, taggedStart) {
		return strings.HasSuffix(s.SearchText, "\n"+PartialLine)
	}
	return s.Inferiors > maxSearchedInferiors || len(s.SearchText) > maxSearchTextBytes-maxSummaryText
}
