package participant_test

import (
	"context"
	"database/sql"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

func throughXML(t *testing.T, state btpxml.NodeState, err error) btpxml.NodeState {
	t.Helper()
	kit.Must(t, err)
	text, err := btpxml.MarshalNodeState(state)
	kit.Must(t, err)
	state, err = btpxml.UnmarshalNodeState(text)
	kit.Must(t, err)
	return state
}

func move(t *testing.T, id string, from, to *shop) btpxml.NodeState {
	t.Helper()
	state, err := from.Move(t.Context(), id, to.url)
	return throughXML(t, state, err)
}

func TestMovedWorkIsConfirmedAtItsNewPlace(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		const item = "<a> & \"b\"\r\n\x00\uffff"
		from := p.shop(t)
		sup := newSuperior(t, btpxml.Atom)
		to := setup{newSQLite(t), p.SQLOnly}.shop(t, func(c *config) {
			c.Confirm = func(ctx context.Context, tx *sql.Tx, w *work) error {
				kit.Equal(t, "data", w.Data.Item, item)
				kit.Equal(t, "prepared", w.Prepared, true)
				return book("confirm")(ctx, tx, w)
			}
		})
		id := from.join(t, sup, item)
		first := move(t, id, from, to)
		kit.Equal(t, "answer while moving", ask(t, from.url, btpxml.Confirm, id).State, btpxml.StateInaccessible)
		errorContains(t, from.Decide(t.Context(), id, btpxml.DecisionCancel), "moved")

		kit.Must(t, to.Import(t.Context(), first))
		kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
		kit.Must(t, to.Import(t.Context(), move(t, id, from, to)))
		to.await(t, id, btpxml.StateConfirmed)
		kit.Equal(t, "the old books", from.books(t, id), "prepare")
		kit.Equal(t, "the new books", to.books(t, id), "confirm")
		kit.Eventually(t, "the old place redirects", func() bool { return ask(t, from.url, btpxml.Confirm, id).Kind == btpxml.Redirect })
	})
}

func TestWorkCanMoveBack(t *testing.T) {
	p := setup{database: newSQLite(t)}
	a := p.shop(t)
	b := p.shop(t, func(c *config) { c.Name = "b" })
	sup := newSuperior(t, btpxml.Atom)
	id := a.join(t, sup, "a")
	out := move(t, id, a, b)
	kit.Must(t, b.Import(t.Context(), out))
	kit.Must(t, a.Import(t.Context(), move(t, id, b, a)))
	kit.Must(t, b.Import(t.Context(), out))
	b.await(t, id, btpxml.StateInaccessible)
	kit.Equal(t, "answer", ask(t, a.url, btpxml.Cancel, id).Kind, btpxml.Cancelled)
	kit.Equal(t, "books", a.books(t, id), "prepare cancel")
}

func TestMovingBackWaitsForTheImport(t *testing.T) {
	a := setup{database: newSQLite(t)}.shop(t)
	b := setup{database: newSQLite(t)}.shop(t)
	sup := newSuperior(t, btpxml.Atom)
	id := a.join(t, sup, "a")
	first := move(t, id, a, b)
	kit.Must(t, b.Import(t.Context(), first))
	kit.Eventually(t, "a redirects", func() bool { return ask(t, a.url, btpxml.Confirm, id).Kind == btpxml.Redirect })

	back := move(t, id, b, a)
	kit.Eventually(t, "b has heard a's old redirect", func() bool {
		return len(column(t, b.config.DB, `SELECT id FROM btp_inferiors WHERE record LIKE '%has moved to%'`)) > 0
	})
	kit.Equal(t, "b's answer", ask(t, b.url, btpxml.Confirm, id).State, btpxml.StateInaccessible)
	kit.Must(t, a.Import(t.Context(), back))

	kit.Must(t, b.Import(t.Context(), move(t, id, a, b)))
	kit.Must(t, a.Import(t.Context(), move(t, id, b, a)))
	first.Time = first.Time.Add(time.Hour) // as if a's clock were fast
	errorContains(t, b.Import(t.Context(), first), "another record")
	kit.Equal(t, "answer", ask(t, a.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
	kit.Equal(t, "books", a.books(t, id)+b.books(t, id), "prepare confirm")
}

func TestDocumentImportsOnlyAtItsDestination(t *testing.T) {
	from := setup{database: newSQLite(t)}.shop(t)
	mistyped := setup{database: newSQLite(t)}.shop(t)
	meant := setup{database: newSQLite(t)}.shop(t)
	sup := newSuperior(t, btpxml.Atom)
	id := from.join(t, sup, "a")
	wrong := move(t, id, from, mistyped)
	errorContains(t, meant.Import(t.Context(), wrong), "another place")

	kit.Must(t, meant.Import(t.Context(), move(t, id, from, meant)))
	kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
	kit.Equal(t, "books", meant.books(t, id), "confirm")
	kit.Equal(t, "unresolved", len(from.unresolved(t)), 0)

	kit.Must(t, mistyped.Import(t.Context(), wrong))
	kit.Eventually(t, "the second copy is listed", func() bool { return len(from.unresolved(t)) == 1 })
	kit.Must(t, from.Resolve(t.Context(), id))
	kit.Equal(t, "unresolved", len(from.unresolved(t)), 0)
}

func TestImportRefusals(t *testing.T) {
	from := setup{database: newSQLite(t)}.shop(t)
	sup := newSuperior(t, btpxml.Atom)
	to := setup{database: newSQLite(t)}.shop(t, func(c *config) { c.AllowSuperiors = []string{"btp.example"} })
	id := from.join(t, sup, "a")
	_, err := from.Export(t.Context(), "stranger")
	kit.ErrorIs(t, err, participant.ErrUnknown)

	snapshot, err := from.Export(t.Context(), id)
	snapshot = throughXML(t, snapshot, err)
	errorContains(t, to.Import(t.Context(), snapshot), "snapshot")
	snapshot.Snapshot = false
	errorContains(t, from.Import(t.Context(), snapshot), "another record")
	errorContains(t, to.Import(t.Context(), snapshot), "not an allowed peer")
	errorContains(t, to.Import(t.Context(), btpxml.NodeState{}), "not a Participant's")
	kit.Equal(t, "rows", len(to.rows(t)), 0)
}

func TestImportFromAnotherImplementation(t *testing.T) {
	s := setup{newSQLite(t), true}.shop(t)
	btpContext := newSuperior(t, btpxml.Atom).context()
	kit.Must(t, s.Import(t.Context(), btpxml.NodeState{
		Role: btpxml.Participant, Type: btpxml.Atom, ID: "urn:theirs:1", Addresses: []btpxml.Address{btpxml.HTTPAddress(s.url)},
		Superior: &btpxml.Relationship{State: "e1", ID: btpContext.SuperiorID, Addresses: btpContext.SuperiorAddresses, Type: btpxml.Atom},
	}))
	kit.Equal(t, "answer", ask(t, s.url, btpxml.Cancel, "urn:theirs:1").Kind, btpxml.Cancelled)
	kit.Equal(t, "books", s.books(t, "urn:theirs:1"), "cancel")
}
