package participant_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// scriptedSuperior answers each message as the test wants.
func scriptedSuperior(t *testing.T, answer func(btpxml.Message) []btpxml.Message) btpxml.Address {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if messages, ok := carrier.ReadRequest(w, r, 1<<20); ok {
			var answers []btpxml.Message
			for _, m := range messages {
				answers = append(answers, answer(m)...)
			}
			carrier.WriteMessages(w, answers)
		}
	}))
	t.Cleanup(server.Close)
	return btpxml.HTTPAddress(server.URL)
}

func (s *shop) enrolAt(t *testing.T, sup *superior, addresses ...btpxml.Address) string {
	btpContext, sink, _ := propagation.From(sup.ctx())
	btpContext.SuperiorAddresses = addresses
	w, err := s.Enrol(propagation.With(t.Context(), btpContext, sink), order{})
	kit.Must(t, err)
	return w.ID
}

func TestFaultForAnAnswerReachesTheSuperior(t *testing.T) {
	t.Parallel()
	var heardFault atomic.Bool
	address := scriptedSuperior(t, func(m btpxml.Message) []btpxml.Message {
		if m.Kind == btpxml.Fault {
			heardFault.Store(m.FaultType == btpxml.FaultUnsupportedQualifier)
			return nil
		}
		enrolled := btpxml.Message{Kind: btpxml.Enrolled, InferiorID: m.InferiorID}
		if !heardFault.Load() {
			enrolled.Qualifiers = btpxml.Qualifiers{btpxml.NewQualifier("urn:x", "meal", "fish").Required()}
		}
		return []btpxml.Message{enrolled}
	})
	setup{database: newSQLite(t)}.shop(t).enrolAt(t, newSuperior(t, btpxml.Atom), address)
	kit.Equal(t, "the Superior has heard the FAULT", heardFault.Load(), true)
}

func TestOneUsableAddressIsEnough(t *testing.T) {
	t.Parallel()
	s := setup{database: newSQLite(t)}.shop(t, func(c *config) { c.AllowSuperiors = []string{"127.0.0.1"} })
	sup := newSuperior(t, btpxml.Atom)
	down := newSuperior(t, btpxml.Atom)
	down.down.Store(true)
	unusable := []btpxml.Address{{Binding: "carrier-pigeon", Location: "loft", Priority: 9}, btpxml.HTTPAddress("http://other.invalid/")}
	alternatives := slices.Concat(unusable, down.context().SuperiorAddresses, sup.context().SuperiorAddresses)
	s.enrolAt(t, sup, alternatives...)

	var redirects atomic.Int32
	moved := scriptedSuperior(t, func(btpxml.Message) []btpxml.Message {
		fault := btpxml.Message{Kind: btpxml.Fault, FaultType: btpxml.FaultRedirect, NewAddresses: alternatives}
		if redirects.Add(1) == 1 {
			fault.NewAddresses = unusable // and must not be followed
		}
		return []btpxml.Message{fault}
	})
	s.enrolAt(t, sup, moved)
	kit.Equal(t, "Inferiors", len(sup.inferiors()), 2)
}
