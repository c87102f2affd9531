package orders

import (
	"os"
	"path/filepath"
)

// Books is a folder that records what really became of each Item, with one file for each entry. It
// outlasts the shop's processes, and any number of them can share it.
type Books string

// The entries that an Item may have beside its steps.
const (
	// Stalled says that the Item's Stall has been tried.
	Stalled Step = "stalled"
	// Added holds the inferior-identifier that a service gave to the Item.
	Added Step = "added"

	resumed Step = "resumed"
)

// Write makes an entry. Writing it again changes nothing.
func (b Books) Write(item Item, entry Step, text string) error {
	return os.WriteFile(b.path(item, entry), []byte(text), 0o600)
}

// Read returns an entry's text, and whether there is one.
func (b Books) Read(item Item, entry Step) (string, bool) {
	text, err := os.ReadFile(b.path(item, entry))
	return string(text), err == nil
}

// Has tells whether there is an entry.
func (b Books) Has(item Item, entry Step) bool {
	_, found := b.Read(item, entry)
	return found
}

// Resume lets an order's stalled steps succeed.
func (b Books) Resume(order string) error { return b.Write(Item{Order: order}, resumed, "") }

// Stalls tells whether a step of an Item may not succeed yet.
func (b Books) Stalls(item Item, step Step) bool {
	return item.Stall == step && !b.Has(Item{Order: item.Order}, resumed)
}

func (b Books) path(item Item, entry Step) string {
	return filepath.Join(string(b), item.Order+"."+item.Name+"."+string(entry))
}
