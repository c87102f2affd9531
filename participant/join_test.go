package participant_test

import (
	"context"
	"database/sql"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

func TestCohesionConfirmsTheChosenAndCancelsTheRest(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Cohesion)
		joined := s.join(t, sup, "a")
		enrolled := s.enrol(t, sup, "b")
		dropped := s.join(t, sup, "c")
		unasked := s.enrol(t, sup, "d")
		kit.Equal(t, "one-shot work", s.books(t, joined), "prepare")
		kit.Equal(t, "enrolled work", s.books(t, enrolled), "")

		kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction, btpxml.Item{ID: joined}, btpxml.Item{ID: enrolled}), btpxml.DecisionConfirm)
		kit.Equal(t, "one-shot work", s.books(t, joined), "prepare confirm")
		kit.Equal(t, "enrolled work", s.books(t, enrolled), "prepare confirm")
		kit.Equal(t, "dropped work", s.books(t, dropped), "prepare cancel")
		kit.Equal(t, "work that was never prepared", s.books(t, unasked), p.unpreparedCancel())
		kit.Equal(t, "log", s.log.String(), "")
	})
}

func TestDataAndQualifiersReachTheirReaders(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		price := btpxml.NewQualifier("urn:x", "price", "<9>")
		seat := btpxml.NewQualifier("urn:x", "seat", "12A").Required()
		fare := btpxml.NewQualifier("urn:x", "fare", "child").Propagated()
		confirmed := make(chan work, 1)
		s := p.shop(t, preparing(func(w *work) (offer, error) {
			w.Data.Note = "held\x00"
			return offer{Qualifiers: btpxml.Qualifiers{price}, DefaultIsCancel: true}, nil
		}), func(c *config) {
			c.Understands = func(q btpxml.Qualifier) bool { return q.Name() == "seat" }
			c.Confirm = func(_ context.Context, _ *sql.Tx, w *work) error { confirmed <- *w; return nil }
		})
		sup := newSuperior(t, btpxml.Cohesion, fare)
		w, err := s.Join(sup.ctx(), order{Item: "a"}, participant.Label(btpxml.InferiorName("window")))
		kit.Must(t, err)
		kit.Equal(t, "data after Prepare", w.Data, order{"a", "held\x00"})
		r := sup.inferiors()[0]
		kit.Equal(t, "name", r.EnrolQualifiers.InferiorName(), "window")
		kit.Equal(t, "offer", r.Offer[0], price)
		kit.Equal(t, "default-is-cancel", r.DefaultIsCancel, true)

		strange := btpxml.NewQualifier("urn:x", "meal", "fish").Required()
		kit.Equal(t, "fault", ask(t, s.url, btpxml.Confirm, w.ID, strange).FaultType, btpxml.FaultUnsupportedQualifier)
		sup.end(t, btpxml.ConfirmTransaction, btpxml.Item{ID: w.ID, Qualifiers: btpxml.Qualifiers{seat}})
		got := <-confirmed
		kit.Equal(t, "data", got.Data, w.Data)
		kit.Equal(t, "prepared", got.Prepared, true)
		kit.Equal(t, "the Terminator's qualifier", got.Qualifiers[0], seat)
		_, found := got.Qualifiers.Find("urn:x", "fare")
		kit.Equal(t, "the CONTEXT's qualifier is there", found, true)
	})
}

func TestFailedPrepareIsRolledBackAndCancelsTheAtom(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, preparing(func(w *work) (offer, error) {
			switch w.Data.Item {
			case "panicked":
				panic("oops")
			case "zero Qualifier":
				return offer{Qualifiers: btpxml.Qualifiers{{}}}, nil
			case "Intent":
				return offer{Intent: "maybe"}, nil
			}
			return offer{}, errSoldOut
		}))
		for _, cause := range []string{"sold out", "panicked", "zero Qualifier", "Intent"} {
			sup := newSuperior(t, btpxml.Atom)
			w, err := s.Join(sup.ctx(), order{Item: cause})
			kit.ErrorIs(t, err, participant.ErrCancelled)
			errorContains(t, err, cause)
			kit.Equal(t, "books", s.books(t, w.ID), p.unpreparedCancel())
			kit.Equal(t, "decision", sup.decision(), btpxml.DecisionCancel)
		}
		_, err := s.Join(newSuperior(t, btpxml.Atom).ctx(), order{})
		kit.ErrorIs(t, err, errSoldOut)

		sup := newSuperior(t, btpxml.Atom)
		id := s.enrol(t, sup, "later")
		kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionCancel)
		kit.Equal(t, "books", s.books(t, id), p.unpreparedCancel())
	})
}

func TestResigningLetsTheAtomConfirm(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, offering(offer{}, participant.ErrResign))
		sup := newSuperior(t, btpxml.Atom)
		ids := []string{s.join(t, sup, "a"), s.enrol(t, sup, "b"), s.enrol(t, sup, "c")}
		kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
		for _, id := range ids {
			s.await(t, id, btpxml.StateResigned)
			kit.Equal(t, "books", s.books(t, id), "")
		}
	})
}

func TestOnePhase(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		id := s.enrol(t, newSuperior(t, btpxml.Atom), "a")
		for range 2 {
			kit.Equal(t, "answer", ask(t, s.url, btpxml.ConfirmOnePhase, id).Kind, btpxml.Confirmed)
		}
		kit.Equal(t, "books", s.books(t, id), "prepare confirm")
	})
}

func TestOfferTooBriefForTheMinimumIsCancelled(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t, offering(offer{Expires: time.Now().Add(time.Hour)}, nil))
		w, err := s.Join(newSuperior(t, btpxml.Atom, btpxml.MinimumInferiorTimeout(2*time.Hour)).ctx(), order{})
		errorContains(t, err, "minimum-inferior-timeout")
		kit.Equal(t, "books", s.books(t, w.ID), "prepare cancel")
	})
}

func TestLateWorkIsUndone(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Atom)
		sup.end(t, btpxml.CancelTransaction)
		_, err := s.Enrol(sup.ctx(), order{})
		kit.ErrorIs(t, err, participant.ErrCancelled)
		_, err = s.Join(sup.ctx(), order{})
		errorContains(t, err, "no more Inferiors")
		for _, id := range s.rows(t) {
			s.await(t, id, btpxml.StateCancelled)
		}
	})
}

func TestEnrolOutlastsAnOutageAndARedirect(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Atom)
		btpContext := sup.context()
		asked := make(chan bool, 1)
		moved := btpxml.Message{Kind: btpxml.Fault, FaultType: btpxml.FaultRedirect, NewAddresses: btpContext.SuperiorAddresses}
		old := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			select {
			case asked <- true:
				w.WriteHeader(http.StatusServiceUnavailable)
			default:
				carrier.WriteMessages(w, []btpxml.Message{moved})
			}
		}))
		defer old.Close()
		btpContext.SuperiorAddresses = []btpxml.Address{btpxml.HTTPAddress(old.URL)}
		_, sink, _ := propagation.From(sup.ctx())
		w, err := s.Enrol(propagation.With(t.Context(), btpContext, sink), order{})
		kit.Must(t, err)
		kit.Equal(t, "enrolled", sup.inferiors()[0].ID, w.ID)
	})
}

func TestEnrolThatGetsNoAnswerIsCancelledAndRepudiated(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Atom)
		sup.down.Store(true)
		ctx, cancel := context.WithCancel(sup.ctx())
		result := make(chan error)
		go func() {
			_, err := s.Enrol(ctx, order{})
			result <- err
		}()
		kit.Eventually(t, "ENROL has failed", func() bool {
			return len(column(t, s.config.DB, `SELECT id FROM btp_inferiors WHERE record LIKE '%HTTP 503%'`)) > 0
		})
		cancel()
		kit.ErrorIs(t, <-result, context.Canceled)
		s.await(t, s.rows(t)[0], btpxml.StateCancelled)
		kit.Equal(t, "decision", sup.decision(), btpxml.DecisionCancel)
	})
}

func TestJoinRefusesBeforeAnyWork(t *testing.T) {
	p := setup{database: newSQLite(t)}
	s := p.shop(t, func(c *config) { c.AllowSuperiors = []string{"btp.example"} })
	_, err := s.Join(t.Context(), order{})
	kit.ErrorIs(t, err, participant.ErrNoTransaction)

	sup := newSuperior(t, btpxml.Atom)
	_, err = s.Enrol(sup.ctx(), order{})
	errorContains(t, err, "not an allowed peer")
	kit.Equal(t, "decision", sup.decision(), btpxml.DecisionCancel)

	s = p.shop(t)
	_, err = s.Join(sup.ctx(), order{Item: strings.Repeat("x", 1<<20)})
	errorContains(t, err, "exceeds the limit")
	btpContext, sink, _ := propagation.From(sup.ctx())
	btpContext.Qualifiers = btpxml.Qualifiers{btpxml.NewQualifier("urn:x", "meal", "fish").Required()}
	_, err = s.Join(propagation.With(t.Context(), btpContext, sink), order{})
	errorContains(t, err, "must be understood")
	kit.Equal(t, "rows", len(s.rows(t)), 0)
}
