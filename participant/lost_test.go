package participant_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

var orders = []btpxml.Kind{btpxml.Prepare, btpxml.Confirm, btpxml.ConfirmOnePhase, btpxml.Cancel}

// joinEachWay returns one piece of work for each form of identifier.
func (s *shop) joinEachWay(t *testing.T, sup *superior) []string {
	return []string{s.join(t, sup, "a"), s.join(t, sup, "b", participant.Key("k")), s.joinWith(sup.unlimited(), t, "c")}
}

func TestWrongDatabaseNeverPassesForConfirmed(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Atom)
		ids := s.joinEachWay(t, sup)
		right := s.config.DB
		s.Close()
		s.config.DB = p.another(t).open(t)
		s.start(t)

		for _, id := range ids {
			for _, kind := range append(orders, btpxml.RequestStatus) {
				kit.Equal(t, "answer to "+kind.Name(), ask(t, s.url, kind, id).State, btpxml.StateInaccessible)
			}
		}
		sup.command(btpxml.ConfirmTransaction)
		sup.repeatUntilStuck(t)
		kit.Equal(t, "rows", len(s.rows(t)), 0)
		kit.Equal(t, "alarms", strings.Count(s.log.String(), "did not issue"), 1)

		s.Close()
		s.config.DB = right
		s.start(t)
		for _, id := range ids {
			kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
		}
	})
}

func TestWorkMissingFromARestoredDatabaseIsLost(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Atom)
		ids := s.joinEachWay(t, sup)
		execute(t, s.config.DB, `DELETE FROM btp_inferiors`)

		for _, id := range ids {
			kit.Equal(t, "status", ask(t, s.url, btpxml.RequestStatus, id).State, btpxml.StateInaccessible)
		}
		kit.Equal(t, "rows after REQUEST_STATUS", len(s.rows(t)), 0)
		sup.command(btpxml.ConfirmTransaction)
		sup.repeatUntilStuck(t)
		for _, id := range ids {
			for _, kind := range orders {
				kit.Equal(t, "answer to "+kind.Name(), ask(t, s.url, kind, id).State, btpxml.StateInaccessible)
			}
		}
		kit.Equal(t, "times logged", strings.Count(s.log.String(), "listed as lost"), len(ids))
		_, err := s.Join(sup.ctx(), order{Item: "b"}, participant.Key("k"))
		kit.ErrorIs(t, err, participant.ErrHazard)

		listed := s.unresolved(t)
		kit.Equal(t, "listed", len(listed), len(ids))
		for _, w := range listed {
			kit.Equal(t, "lost", w.Lost, true)
			kit.Must(t, s.Resolve(t.Context(), w.ID))
			kit.Equal(t, "answer once resolved", ask(t, s.url, btpxml.Confirm, w.ID).State, btpxml.StateInaccessible)
			kit.Equal(t, "books", s.books(t, w.ID), "prepare")
		}
		kit.Equal(t, "listed once resolved", len(s.unresolved(t)), 0)
	})
}

func TestUnknownIsSaidOfForgottenWorkAndOfOtherKinds(t *testing.T) {
	s := setup{database: newSQLite(t)}.shop(t, func(c *config) { c.Retention = time.Millisecond })
	sup := newSuperior(t, btpxml.Atom, btpxml.TransactionTimeLimit(3*time.Second))
	id := s.join(t, sup, "a")
	kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
	s.await(t, id, btpxml.StateUnknown)
	firstRelease := "urn:btp:work:abcdefghijklmnopqrstuvwxyz"
	for _, unknown := range []string{id, firstRelease, "urn:btp:keyed-work:", "urn:example:work.1.2"} {
		kit.Equal(t, "answer for "+unknown, ask(t, s.url, btpxml.Confirm, unknown).State, btpxml.StateUnknown)
	}
	kit.Equal(t, "log", s.log.String(), "")

	parts := strings.Split(id, ".")
	for _, madeUp := range []string{id + "0", fmt.Sprint(parts[0], ".zzzzzzz.", parts[2]), "urn:btp:work:.."} {
		kit.Equal(t, "answer for "+madeUp, ask(t, s.url, btpxml.Confirm, madeUp).State, btpxml.StateInaccessible)
	}
	kit.Equal(t, "rows", len(s.rows(t)), 0)
}
