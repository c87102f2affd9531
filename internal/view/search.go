package view

import (
	"hash/crc32"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/temporal-btp/btp/internal/payload"
)

// Fold returns text as a search compares it: without letter case, and without accents.
func Fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(text)
	}
	folded := norm.NFKD.String(cases.Fold().String(norm.NFKD.String(text)))
	return strings.Map(func(r rune) rune {
		if isAccent := r >= '\u0300' && r <= '\u036f'; isAccent {
			return -1
		}
		return r
	}, plainLetters.Replace(folded))
}

// plainLetters spells the letters that Unicode does not take apart, as people without them on their keyboards do.
var plainLetters = strings.NewReplacer("ł", "l", "ø", "o", "đ", "d", "ħ", "h", "ı", "i", "œ", "oe", "æ", "ae")

// SearchAttribute is an optional search attribute of type KeywordList. A namespace that has it can narrow
// a search in its own index.
//
// Temporal matches only whole keywords. So the attribute holds a short hash of every three adjacent
// letters in a node's SearchText, and a node that holds some text has all the keywords of that text.
const SearchAttribute = "BtpSearch"

// AnyText is the only keyword of a node that has too many for a search attribute, or whose memo lacks some.
const AnyText = "anytext"

const (
	// maxKeywords keeps the attribute under Temporal's limit of 2 KiB.
	maxKeywords = 300
	// A keyword is a number from firstKeyword on, which has three digits in base 36.
	firstKeyword = 36 * 36
	keywordCount = 35 * firstKeyword
)

// Keywords returns those that stand for folded text. Text of under three letters has none.
func Keywords(text string) (keywords []string) {
	for line := range strings.SplitSeq(text, "\n") {
		if strings.HasPrefix(text, taggedStart) {
			_, line, _ = strings.Cut(line, "\t")
		}
		for letters := []rune(line); len(letters) >= 3; letters = letters[1:] {
			hash := crc32.ChecksumIEEE([]byte(string(letters[:3])))
			keywords = append(keywords, strconv.FormatUint(uint64(firstKeyword+hash%keywordCount), 36))
		}
	}
	slices.Sort(keywords)
	return slices.Compact(keywords)
}

// SearchKeywords returns the value of SearchAttribute. It is never empty, which would unset the attribute.
func SearchKeywords(s payload.Summary) []string {
	keywords := Keywords(s.SearchText)
	switch {
	case len(keywords) == 0:
		return []string{"notext"}
	case len(keywords) > maxKeywords, strings.HasSuffix(s.SearchText, "\n"+PartialLine):
		return []string{AnyText}
	default:
		return keywords
	}
}
