package stage

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// Namespace is that of the samples' own qualifiers.
const Namespace = "urn:example:shop"

// Money counts tenths of a cent.
type Money int64

// The units of Money.
const (
	Cent   Money = 10
	Dollar Money = 100 * Cent
)

func (m Money) String() string {
	return strings.TrimSuffix(fmt.Sprintf("$%d.%03d", m/Dollar, m%Dollar), "0")
}

// Terms returns the qualifiers with which PREPARED offers an entry.
func (e Entry) Terms() btpxml.Qualifiers {
	return btpxml.Qualifiers{
		btpxml.NewQualifier(Namespace, "item", e.Item),
		btpxml.NewQualifier(Namespace, "price", e.Price.String()),
	}
}

// Offer reads an Inferior's terms. Without a price there is no offer.
func Offer(id string, qualifiers btpxml.Qualifiers) (Entry, bool) {
	item, _ := qualifiers.Find(Namespace, "item")
	price, _ := qualifiers.Find(Namespace, "price")
	dollars, err := strconv.ParseFloat(strings.TrimPrefix(price.Text(), "$"), 64)
	amount := Money(math.Round(dollars * float64(Dollar)))
	return Entry{ID: id, Firm: qualifiers.InferiorName(), Item: item.Text(), Price: amount}, err == nil
}

// Offers returns the offers of the Inferiors that are in the given state.
func Offers(inferiors []btp.InferiorStatus, state btpxml.State) []Entry {
	var offers []Entry
	for _, inferior := range inferiors {
		if offer, ok := Offer(inferior.ID, inferior.Qualifiers); ok && inferior.Status == state {
			offers = append(offers, offer)
		}
	}
	return offers
}

// Cheapest returns the lowest offer for each of the items, and whether each has one.
func Cheapest(offers []Entry, items ...string) ([]Entry, bool) {
	var chosen []Entry
	for _, item := range items {
		var best Entry
		for _, offer := range offers {
			if offer.Item == item && (best.ID == "" || offer.Price < best.Price) {
				best = offer
			}
		}
		if best.ID != "" {
			chosen = append(chosen, best)
		}
	}
	return chosen, len(chosen) == len(items)
}

// Select names the entries' Inferiors.
func Select(entries []Entry) btp.Selection {
	ids := make([]string, len(entries))
	for at, e := range entries {
		ids[at] = e.ID
	}
	return btp.Only(ids...)
}

// Total adds up the prices.
func Total(entries []Entry) (total Money) {
	for _, e := range entries {
		total += e.Price
	}
	return total
}
