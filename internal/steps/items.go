package steps

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// Items reads the list with which a Terminator selects Inferiors: [{"id", "terms", "qualifiers"}]. It
// refuses an empty list and null, since a list that went unread would mean "all".
func Items(into *[]btpxml.Item) strictjson.Reader {
	return func(list json.RawMessage) error {
		var items []btpxml.Item
		if err := strictjson.List(&items, MaxInferiors, readItem)(list); err != nil {
			return err
		}
		if len(items) == 0 {
			return errors.New("is empty; leave it out to mean all")
		}
		*into = items
		return nil
	}
}

func readItem(item *btpxml.Item, object json.RawMessage) error {
	var terms json.RawMessage
	fields := strictjson.Fields{
		"id":         strictjson.Value(&item.ID),
		"terms":      strictjson.Value(&terms),
		"qualifiers": strictjson.Value(&item.Qualifiers),
	}
	if err := fields.Read(object); err != nil {
		return err
	}
	if slices.Contains(item.Qualifiers, btpxml.Qualifier{}) {
		return strictjson.In("qualifiers", errors.New("a qualifier is null"))
	}
	return AddTerms(item, terms)
}

// AddTerms gives an item its terms, unless they are null or absent.
func AddTerms(item *btpxml.Item, terms json.RawMessage) error {
	if strictjson.IsNull(terms) {
		return nil
	}
	q, err := Terms.Qualifier(terms)
	item.Qualifiers = slices.Insert(item.Qualifiers, 0, q)
	return strictjson.In("terms", err)
}
