package participant_test

import (
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

func TestOffersExpireAcrossARestart(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, preparing(func(w *work) (offer, error) {
			return offer{Expires: time.Now().Add(time.Second), Intent: btpxml.Decision(w.Data.Item)}, nil
		}))
		sup := newSuperior(t, btpxml.Cohesion)
		lapsing := s.join(t, sup, "")
		standing := s.join(t, sup, "confirm")
		s.Close()
		s.start(t)
		kit.Eventually(t, "the Superior has heard both decisions", func() bool {
			all := sup.inferiors()
			return all[0].Report == btpxml.Cancelled && all[1].Report == btpxml.Confirmed
		})
		s.await(t, lapsing, btpxml.StateCancelled)
		kit.Equal(t, "books", s.books(t, lapsing), "prepare cancel")
		kit.Equal(t, "books", s.books(t, standing), "prepare confirm")
	})
}

func TestTimeLimitEndsWorkThatNobodyWillDecide(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Cohesion)
		btpContext := sup.context()
		btpContext.Qualifiers = btpxml.Qualifiers{btpxml.TransactionTimeLimit(3 * time.Second)}
		ctx := propagation.With(t.Context(), btpContext, loseReplies)
		enrolled, err := s.Enrol(ctx, order{})
		kit.Must(t, err)
		lost, err := s.Join(ctx, order{})
		kit.Must(t, err)
		sup.command(btpxml.CancelTransaction)
		s.await(t, enrolled.ID, btpxml.StateCancelled)
		s.await(t, lost.ID, btpxml.StateCancelled)
		kit.Equal(t, "books", s.books(t, lost.ID), "prepare cancel")
	})
}

func TestReportsFollowARedirectAndAreRepeated(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		old := newSuperior(t, btpxml.Atom)
		moved := newSuperior(t, btpxml.Atom)
		id := s.join(t, old, "a")
		old.down.Store(true)
		moved.down.Store(true)
		redirect := btpxml.Message{
			Kind: btpxml.Redirect, InferiorID: id,
			OldAddresses: old.context().SuperiorAddresses, NewAddresses: moved.context().SuperiorAddresses,
		}
		withNode(moved, func(*protocol.Node) bool { moved.node = old.node; return true })
		_, err := send(s.url, redirect)
		kit.Must(t, err)
		kit.Must(t, s.Decide(t.Context(), id, btpxml.DecisionCancel))
		kit.Eventually(t, "CANCELLED has failed once", func() bool {
			return len(column(t, s.config.DB, `SELECT id FROM btp_inferiors WHERE record LIKE '%HTTP 503%'`)) > 0
		})
		moved.down.Store(false)
		kit.Eventually(t, "the new place has heard", func() bool { return moved.decision() == btpxml.DecisionCancel })
	})
}

func TestCleanUpSparesOpenWorkAndLiveKeys(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, func(c *config) { c.Retention = time.Millisecond })
		sup := newSuperior(t, btpxml.Atom)
		open := s.join(t, newSuperior(t, btpxml.Atom), "open")
		keyed := s.join(t, sup, "a", participant.Key("k"))
		plain := s.joinWith(sup.unlimited(), t, "b")
		timed := s.join(t, sup, "c")
		sup.end(t, btpxml.ConfirmTransaction)
		s.await(t, plain, btpxml.StateUnknown)
		s.await(t, open, btpxml.StatePrepared)
		s.await(t, timed, btpxml.StateConfirmed)
		kit.Equal(t, "a late repeat", s.join(t, sup, "a", participant.Key("k")), keyed)
		kit.Equal(t, "books", s.books(t, keyed), "prepare confirm")
	})
}
