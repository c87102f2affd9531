package main

import (
	"errors"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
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

func findInferiors(inferiors []btp.InferiorStatus, words []string) (ids []string, err error) {
	ids = make([]string, len(words))
	for at, word := range words {
		if ids[at], err = findInferior(inferiors, word); err != nil {
			return nil, err
		}
	}
	return ids, nil
}

// choice is what a command line says about Inferiors.
type choice struct {
	words, qualifiers []string
	all               bool
}

// named selects the Inferiors that are named, or all if none is.
func (c choice) named(status btp.Status) (btp.Selection, error) {
	ids, err := findInferiors(status.Inferiors, c.words)
	switch {
	case err != nil:
		return btp.Selection{}, err
	case len(ids) == 0 && len(c.qualifiers) == 0:
		return btp.All(), nil
	default:
		return c.withQualifiers(status, ids)
	}
}

// confirmSet never takes an empty selection for all of a cohesion, nor a part of an atom for the whole.
func (c choice) confirmSet(status btp.Status) (btp.Selection, error) {
	atom := status.Role == btpxml.Coordinator
	switch {
	case status.Superior != nil:
		return btp.Selection{}, errors.New("this is an inner node: its Superior decides")
	case c.all && len(c.words) > 0:
		return btp.Selection{}, errors.New("name the Inferiors to confirm or pass --all, not both")
	case atom && len(c.words) > 0:
		return btp.Selection{}, errors.New("this is an atom, which confirms all of its Inferiors: name none")
	case atom && len(c.qualifiers) > 0:
		for _, i := range status.Inferiors {
			c.words = append(c.words, "id:"+i.ID)
		}
	case !atom && !c.all && len(c.words) == 0:
		return btp.Selection{}, errors.New("this is a cohesion: name the Inferiors to confirm, or pass --all")
	}
	return c.named(status)
}

func (c choice) withQualifiers(status btp.Status, ids []string) (btp.Selection, error) {
	selection := btp.Only(ids...)
	for _, text := range c.qualifiers {
		word, qualifier, err := parseQualifier(text)
		if err != nil {
			return btp.Selection{}, fmt.Errorf("--qualifier: %w", err)
		}
		id, err := findInferior(status.Inferiors, word)
		if err != nil {
			return btp.Selection{}, fmt.Errorf("--qualifier: %w", err)
		}
		if !slices.Contains(ids, id) {
			return btp.Selection{}, fmt.Errorf("--qualifier is for %q, which is not among the Inferiors named", word)
		}
		selection = selection.With(id, qualifier)
	}
	return selection, nil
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
