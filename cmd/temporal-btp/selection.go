package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

const inferiorHelp = `INFERIOR is a name, if only one Inferior has it, or an identifier. "id:IDENTIFIER" is never taken for a name.`

// findInferior returns the identifier of the one Inferior that a word names. A word that fits several is
// refused: Inferiors choose their own names and identifiers, so one may pose as another.
func findInferior(inferiors []btp.InferiorStatus, word string) (string, error) {
	id, explicit := strings.CutPrefix(word, "id:")
	var found []string
	for _, i := range inferiors {
		if i.ID == id || !explicit && i.Name == word {
			found = append(found, i.ID)
		}
	}
	switch len(found) {
	case 0:
		return "", fmt.Errorf("no Inferior %q is enrolled: \"temporal-btp status\" shows those that are", word)
	case 1:
		return found[0], nil
	default:
		return "", fmt.Errorf("%d Inferiors answer to %q: pick one by identifier, such as id:%s", len(found), word, found[0])
	}
}

// isLost tells whether the transaction's record is missing, so that its type and its Inferiors are not known.
func isLost(status btp.Status) bool { return status.Role == "" }

// findInferiorOf is findInferior, except that a lost transaction takes any "id:IDENTIFIER".
func findInferiorOf(status btp.Status, word string) (string, error) {
	if !isLost(status) {
		return findInferior(status.Inferiors, word)
	}
	if id, explicit := strings.CutPrefix(word, "id:"); explicit && id != "" {
		return id, nil
	}
	if !slices.ContainsFunc(status.Inferiors, func(i btp.InferiorStatus) bool { return i.ID == word }) {
		return "", fmt.Errorf("no Inferior %q has asked about this lost transaction: if that is its identifier, write %q", word, "id:"+word)
	}
	return word, nil
}

// choice is what a command line says about Inferiors.
type choice struct {
	words, terms, qualifiers []string
	all                      bool
}

func (c choice) hasQualifiers() bool { return len(c.terms)+len(c.qualifiers) > 0 }

// named lists the Inferiors that are named, with their terms and qualifiers. It is nil, for all, if none is.
func (c choice) named(status btp.Status) ([]btpxml.Item, error) {
	var items []btpxml.Item
	for _, word := range c.words {
		id, err := findInferiorOf(status, word)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(items, func(item btpxml.Item) bool { return item.ID == id }) {
			items = append(items, btpxml.Item{ID: id})
		}
	}
	if err := addQualifiers(items, status, c.terms, parseTerms); err != nil {
		return nil, fmt.Errorf("--terms: %w", err)
	}
	if err := addQualifiers(items, status, c.qualifiers, parseQualifier); err != nil {
		return nil, fmt.Errorf("--qualifier: %w", err)
	}
	return items, nil
}

// confirmSet never takes an empty selection for all of a cohesion, nor a part of an atom for the whole.
func (c choice) confirmSet(status btp.Status) ([]btpxml.Item, error) {
	atom := status.Role == btpxml.Coordinator
	switch {
	case status.Superior != nil:
		return nil, errors.New("this is an inner node: its Superior decides")
	case c.all && len(c.words) > 0:
		return nil, errors.New("name the Inferiors to confirm or pass --all, not both")
	case atom && len(c.words) > 0:
		return nil, errors.New("this is an atom, which confirms all of its Inferiors: name none")
	case atom && c.hasQualifiers():
		for _, i := range status.Inferiors {
			c.words = append(c.words, "id:"+i.ID)
		}
	case !atom && !isLost(status) && !c.all && len(c.words) == 0:
		return nil, errors.New("this is a cohesion: name the Inferiors to confirm, or pass --all")
	}
	return c.named(status)
}

// addQualifiers adds the qualifier in each of a flag's values to the item of the Inferior that it names.
func addQualifiers(items []btpxml.Item, status btp.Status, values []string, parse func(string) (string, btpxml.Qualifier, error)) error {
	for _, value := range values {
		word, qualifier, err := parse(value)
		if err != nil {
			return err
		}
		id, err := findInferiorOf(status, word)
		if err != nil {
			return err
		}
		at := slices.IndexFunc(items, func(item btpxml.Item) bool { return item.ID == id })
		if at < 0 {
			return fmt.Errorf("it is for %q, which is not among the Inferiors named", word)
		}
		items[at].Qualifiers = append(items[at].Qualifiers, qualifier)
	}
	return nil
}

const termsForm = "INFERIOR=JSON"

func parseTerms(text string) (inferior string, q btpxml.Qualifier, err error) {
	inferior, value, found := strings.Cut(text, "=")
	if !found {
		return "", q, errors.New("write " + termsForm)
	}
	if q, err = steps.Terms.Qualifier(json.RawMessage(value)); err != nil {
		return "", q, fmt.Errorf("the value for %q %w", inferior, err)
	}
	return inferior, q, nil
}

const qualifierForms = "INFERIOR={NAMESPACE}NAME=TEXT or INFERIOR=<XML/>"

var qualifierFlag = regexp.MustCompile(`(?s)^(.+?)=(?:(<.*)|\{([^}]+)\}([\pL_][\pL\pN_.-]*)=(.*))$`)

func parseQualifier(text string) (inferior string, q btpxml.Qualifier, err error) {
	parts := qualifierFlag.FindStringSubmatch(text)
	if parts == nil {
		return "", q, errors.New("write " + qualifierForms)
	}
	inferior, xml, namespace, name, value := parts[1], parts[2], parts[3], parts[4], parts[5]
	if xml == "" {
		// btpxml.NewQualifier is for programs, and panics at a wrong name.
		xml = fmt.Sprintf(`<%s xmlns="%s" xmlns:btp="%s" btp:must-be-understood="false">%s</%[1]s>`,
			name, html.EscapeString(namespace), btpxml.CoreNamespace, html.EscapeString(value))
	}
	q, err = btpxml.ParseQualifier(xml)
	return inferior, q, err
}
