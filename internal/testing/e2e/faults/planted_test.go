package faults

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// tamper shows on real books, which have passed the audit, that it would have seen a split.
func tamper(t *testing.T, s *site, deals []*deal) {
	t.Helper()
	sold := func(i *item) bool { return i.chosen && i.via == viaShop && i.shop != restoredShop }
	d := deals[slices.IndexFunc(deals, func(d *deal) bool {
		return d.final == confirmed && d.attention == "" && slices.ContainsFunc(d.items, sold)
	})]
	i := d.items[slices.IndexFunc(d.items, sold)]
	_, err := s.shops[i.shop].db.Exec(`UPDATE books SET step = $1 WHERE item = $2 AND step = $3`, cancel, i.Key, confirm)
	kit.Must(t, err)
	if err := audit(d, readBooks(t, s.services()...)); err == nil || !strings.Contains(err.Error(), i.Key) {
		t.Errorf("with %s cancelled in the books, the audit says %v", i.Key, err)
	}
}

func TestAuditCanFail(t *testing.T) {
	var (
		sold     = entry{prepares: 1, confirms: 1}
		released = entry{prepares: 1, cancels: 1}
	)
	soldAt := func(prepared, ended int64) entry {
		return entry{prepares: 1, confirms: 1, preparedAt: prepared, endedAt: ended}
	}
	listAsMixed := func(d *deal) { d.told, d.final, d.attention = mixed, mixed, "a hazard" }
	loseInnerOrder := func(d *deal) {
		d.branch, d.attention = btpxml.Cohesion, leftOut
		d.items[1].below, d.items[1].failure = true, io.EOF
	}
	for name, c := range map[string]struct {
		plant func(d *deal, b books)
		want  string
	}{
		"a prepare too soon":  {func(d *deal, b books) { d.items[2].after, b["a"] = "a", soldAt(1, 0) }, "c was prepared before a"},
		"a confirm too soon":  {func(d *deal, b books) { d.items[2].after, b["a"] = "a", soldAt(0, 1) }, "c was confirmed before a"},
		"a final too soon":    {func(d *deal, b books) { d.items[2].shape, b["a"] = final, soldAt(1, 1) }, "c was prepared before a"},
		"nothing":             {func(*deal, books) {}, ""},
		"work left prepared":  {func(_ *deal, b books) { b["a"] = entry{prepares: 1} }, "left prepared"},
		"a second prepare":    {func(_ *deal, b books) { b["a"] = entry{prepares: 2, confirms: 2} }, "each effect once"},
		"a second confirm":    {func(_ *deal, b books) { b["a"] = entry{prepares: 1, confirms: 2} }, "each effect once"},
		"both outcomes":       {func(_ *deal, b books) { b["a"] = entry{prepares: 1, confirms: 1, cancels: 1} }, "each effect once"},
		"a refusal that held": {func(d *deal, _ books) { d.items[0].Refuse = true }, "was refused"},
		"a member cancelled":  {func(_ *deal, b books) { b["a"] = released }, "split is not reported"},
		"a member lost":       {func(_ *deal, b books) { delete(b, "a") }, "split is not reported"},
		"a loser confirmed":   {func(_ *deal, b books) { b["b"] = sold }, "split is not reported"},
		"a wrong answer":      {func(d *deal, _ books) { d.told = cancelled }, "split is not reported"},
		"an unasked confirm":  {func(d *deal, _ books) { d.askedToConfirm = false }, "no one asked"},
		"a wrong status":      {func(d *deal, _ books) { d.final = cancelled }, "final status is cancelled"},
		"a record gone":       {func(d *deal, _ books) { d.final = noRecord }, "not on record"},
		"no answer, a split":  {func(d *deal, b books) { d.told, d.final, b["a"] = notKnown, noRecord, released }, "split is not reported"},
		"a false alarm":       {func(d *deal, _ books) { listAsMixed(d) }, "no expired offer explains"},
		"a reported expiry":   {func(d *deal, b books) { listAsMixed(d); b["c"] = released }, ""},
		"an unlisted expiry":  {func(d *deal, b books) { d.told, d.final, b["c"] = mixed, mixed, released }, "is not listed"},
		"a hazard held back":  {func(d *deal, b books) { listAsMixed(d); d.told, b["c"] = confirmed, released }, "was told confirmed"},
		"more than an expiry": {func(d *deal, b books) { listAsMixed(d); b["b"], b["c"] = sold, released }, "no expired offer explains"},
		"an excuse alone":     {func(d *deal, b books) { d.excuse, b["a"] = deleteNode, released }, "split is not reported"},
		"a lost inner order":  {func(d *deal, _ books) { loseInnerOrder(d) }, ""},
		"a split beside it":   {func(d *deal, b books) { loseInnerOrder(d); b["a"] = released }, "but see a"},
		"told, then deleted":  {func(d *deal, b books) { d.excuse, d.told, d.final, b["a"] = deleteNode, mixed, noRecord, released }, ""},
		"told, then gone":     {func(d *deal, b books) { d.told, d.final, b["a"] = mixed, noRecord, released }, "is not listed"},
		"deleted, not told":   {func(d *deal, b books) { d.excuse, d.final, b["a"] = deleteNode, noRecord, released }, "split is not reported"},
		"a listed loss":       {func(d *deal, b books) { d.excuse, d.attention, b["a"] = deleteNode, "lost", released }, ""},
	} {
		d := &deal{kind: btpxml.Cohesion, askedToConfirm: true, reportHazard: true, told: confirmed, final: confirmed, items: []*item{
			{order: order{Key: "a"}, chosen: true},
			{order: order{Key: "b"}},
			{order: order{Key: "c", Hold: briefHold}, chosen: true},
		}}
		b := books{"a": sold, "b": released, "c": sold}
		c.plant(d, b)
		if err := audit(d, b); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s, the audit says %v; want %q", name, err, c.want)
		}
	}
}
