package participant_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

const soapEnvelope = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><book>café</book></s:Body></s:Envelope>`

func application(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewUnstartedServer(participant.Middleware(handler))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Start()
	t.Cleanup(server.Close)
	return server.URL
}

// selling joins, and then goes on as the test wants.
func (s *shop) selling(t *testing.T, then http.HandlerFunc) string {
	return application(t, func(w http.ResponseWriter, r *http.Request) {
		if _, err := s.Join(r.Context(), order{}); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		then(w, r)
	})
}

type result struct {
	status int
	header http.Header
	body   string
	err    error
}

func call(ctx context.Context, url, body string, header ...string) result {
	return callWith(ctx, &http.Client{Transport: participant.StrictTransport(nil)}, url, body, header...)
}

func callWith(ctx context.Context, caller *http.Client, url, body string, header ...string) result {
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body))
	if err != nil {
		return result{err: err}
	}
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	response, err := caller.Do(r)
	if err != nil {
		return result{err: err}
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	return result{response.StatusCode, response.Header, string(text), err}
}

func echo(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", r.Header.Get("Content-Type"))
	_, _ = io.Copy(w, r.Body)
}

func fails(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) }

func TestRepliesRideOnEveryKindOfResponse(t *testing.T) {
	s := setup{database: newSQLite(t)}.shop(t)
	sup := newSuperior(t, btpxml.Atom)
	got := call(sup.ctx(), s.selling(t, echo), "<a/>", "Content-Type", "text/xml")
	kit.Equal(t, "REST", fmt.Sprint(got.err, got.body, len(got.header.Values("BTP-Reply"))), "<nil><a/>1")

	got = call(sup.ctx(), s.selling(t, func(w http.ResponseWriter, r *http.Request) {
		kit.Equal(t, "HTTP header", r.Header.Get("BTP-Context"), "")
		w.Header().Set("Content-Type", "text/xml; charset=iso-8859-1")
		w.Header().Set("Content-Length", fmt.Sprint(len(soapEnvelope)-1))
		fmt.Fprint(w, strings.Replace(soapEnvelope, "é", "\xe9", 1))
	}), soapEnvelope, "Content-Type", "text/xml")
	kit.Must(t, got.err)
	kit.Equal(t, "SOAP", strings.Contains(got.body, "<book>café</book>") && strings.Contains(got.body, "btp:prepared"), true)
	kit.Equal(t, "charset", got.header.Get("Content-Type"), "text/xml; charset=utf-8")

	large := strings.Repeat("x", 9<<20)
	kit.Equal(t, "a large body is whole", call(sup.ctx(), s.selling(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "x")
		fmt.Fprint(w, large[1:])
	}), "").body == large, true)

	got = call(sup.ctx(), s.selling(t, func(w http.ResponseWriter, r *http.Request) {
		w.(http.Flusher).Flush()
		_, err := s.Join(r.Context(), order{})
		fmt.Fprint(w, err)
	}), soapEnvelope, "Content-Type", "text/xml")
	kit.Equal(t, "work after a flush is refused", strings.Contains(got.body, "has left already"), true)

	kit.Equal(t, "Inferiors", len(sup.inferiors()), 4)
	kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
	kit.Equal(t, "outcomes", fmt.Sprint(column(t, s.config.DB, `SELECT step FROM books WHERE n = 1 ORDER BY step`)),
		"[cancel confirm confirm confirm confirm]")
}

func TestFailedHandlerHasItsWorkCancelled(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		panics := func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "half"); panic("oops") }
		enrolsAndFails := application(t, func(w http.ResponseWriter, r *http.Request) {
			_, err := s.Enrol(r.Context(), order{})
			kit.ErrorIs(t, err, nil)
			fails(w, r)
		})
		for _, url := range []string{s.selling(t, fails), s.selling(t, panics), enrolsAndFails} {
			atom := newSuperior(t, btpxml.Atom)
			cohesion := newSuperior(t, btpxml.Cohesion)
			call(atom.ctx(), url, "")
			call(cohesion.ctx(), url, "")
			kit.Equal(t, "the atom's decision", atom.decision(), btpxml.DecisionCancel)
			kit.Equal(t, "the cohesion's decision", cohesion.decision(), "")
		}
		kit.Equal(t, "states", fmt.Sprint(column(t, s.config.DB, `SELECT state FROM btp_inferiors`)), "["+strings.Repeat(" cancelled", 6)[1:]+"]")
	})
}

func TestRetriedRequestDoesItsWorkOnce(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s := p.shop(t)
		sup := newSuperior(t, btpxml.Cohesion)
		var calls atomic.Int32
		url := s.selling(t, func(w http.ResponseWriter, r *http.Request) {
			_, err := s.Join(r.Context(), order{Item: "second"})
			kit.ErrorIs(t, err, nil)
			if calls.Add(1) == 3 {
				fails(w, r) // and must not undo what the earlier copies reported
			}
		})
		for range 3 {
			kit.Must(t, call(sup.ctx(), url, "", "Idempotency-Key", "k").err)
		}
		kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
		kit.Equal(t, "books", fmt.Sprint(column(t, s.config.DB, `SELECT step FROM books ORDER BY n`)), "[prepare prepare confirm confirm]")
	})
}

func TestRepliesFromFurtherServicesArePassedOn(t *testing.T) {
	p := setup{database: newSQLite(t)}
	agent := p.shop(t)
	airline := p.shop(t, func(c *config) { c.Name = "airline" })
	further := airline.selling(t, echo)
	url := agent.selling(t, func(w http.ResponseWriter, r *http.Request) {
		kit.ErrorIs(t, call(r.Context(), further, soapEnvelope, "Content-Type", "text/xml").err, nil)
		if r.URL.Path == "/fail" {
			fails(w, r)
		}
	})
	sup := newSuperior(t, btpxml.Atom)
	kit.Must(t, call(sup.ctx(), url, "").err)
	kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
	kit.Equal(t, "the airline's books", airline.books(t, sup.inferiors()[1].ID), "prepare confirm")

	sup = newSuperior(t, btpxml.Cohesion)
	kit.Must(t, call(sup.ctx(), url+"/fail", "").err)
	kit.Equal(t, "Inferiors that a cohesion hears of", len(sup.inferiors()), 1)
	kit.Equal(t, "the agent's report", sup.inferiors()[0].Report, btpxml.Cancelled)
}

func TestRequestsThatJoinNothing(t *testing.T) {
	sup := newSuperior(t, btpxml.Atom)
	kit.Equal(t, "status", call(sup.ctx(), application(t, http.NotFound), "").status, http.StatusNotFound)
	kit.Equal(t, "decision after a failure with no work", sup.decision(), "")

	url := application(t, func(w http.ResponseWriter, r *http.Request) {
		_, within := participant.Context(r.Context())
		kit.Equal(t, "in a transaction", within, false)
		echo(w, r)
	})
	for _, body := range []string{soapEnvelope, "<context", "<context/>"} {
		got := call(t.Context(), url, body, "Content-Type", "text/xml")
		kit.Equal(t, "body", got.body, body)
		kit.Equal(t, "reply", got.header.Get("BTP-Reply"), "")
	}
	got := call(t.Context(), url, "", "BTP-Context", "?")
	kit.Equal(t, "a bad header", fmt.Sprint(got.status, strings.Contains(got.body, "not base64")), "400 true")
	bad := strings.Replace(soapEnvelope, "<s:Body>", `<s:Header><messages xmlns="`+btpxml.CoreNamespace+`"><context/></messages></s:Header><s:Body>`, 1)
	got = call(t.Context(), url, bad, "Content-Type", "text/xml")
	kit.Equal(t, "a bad SOAP Header", fmt.Sprint(got.status, strings.Contains(got.body, "faultstring")), "400 true")
}
