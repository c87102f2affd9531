package participant_test

import (
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

// joining is a handler that joins several pieces of work, and answers "done".
func (s *shop) joining(pieces int) http.Handler {
	return participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for range pieces {
			if _, err := s.Join(r.Context(), order{}); err != nil {
				http.Error(w, err.Error(), http.StatusConflict)
				return
			}
		}
		w.Header().Set("Cache-Control", "max-age=60")
		fmt.Fprint(w, "done")
	}))
}

func listen(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func sqlOnlyShop(t *testing.T, changes ...func(*config)) *shop {
	return setup{database: newSQLite(t), SQLOnly: true}.shop(t, changes...)
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	kit.Contains(t, fmt.Sprint(err), text)
}

func TestTenPiecesOfWorkFitAGatewaysHeaders(t *testing.T) {
	s := sqlOnlyShop(t, offering(offer{Qualifiers: btpxml.Qualifiers{btpxml.NewQualifier("urn:shop", "price", "189.00")}}, nil))
	sup := newSuperior(t, btpxml.Atom)
	got := call(sup.ctx(), listen(t, s.joining(10).ServeHTTP), "", "Idempotency-Key", "k")
	kit.Must(t, got.err)
	var headers bytes.Buffer
	kit.Must(t, got.header.Write(&headers))
	t.Log("bytes of headers:", headers.Len())
	kit.Equal(t, "they take less than half of 4 KiB", headers.Len() < 2048, true)
	kit.Equal(t, "Cache-Control", got.header.Get("Cache-Control"), "no-store")
	kit.Equal(t, "Inferiors", len(sup.inferiors()), 10)

	replies, err := propagation.ReadReplies(got.header.Values("BTP-Reply"), sup.context().SuperiorID)
	kit.Must(t, err)
	kit.Equal(t, "groups in the raw value", len(replies), 10)
}

func TestOtherCallersGetPlainBase64InOneValue(t *testing.T) {
	request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", nil)
	kit.Must(t, propagation.WriteHeader(request.Header, propagation.ContextHeader, newSuperior(t, btpxml.Atom).context()))
	response := httptest.NewRecorder()
	sqlOnlyShop(t).joining(3).ServeHTTP(response, request)

	kit.Equal(t, "header values", len(response.Header().Values("BTP-Reply")), 1)
	parts := strings.Split(response.Header().Get("BTP-Reply"), ",")
	kit.Equal(t, "parts", len(parts), 3)
	for _, part := range parts {
		text, err := base64.StdEncoding.DecodeString(part)
		kit.Must(t, err)
		kit.Equal(t, "a bare group", bytes.HasPrefix(text, []byte("<btp:related-group")), true)
	}
}

func TestAReplyPastTheLimitFailsTheRequest(t *testing.T) {
	s := sqlOnlyShop(t, preparing(func(*work) (offer, error) {
		var noise strings.Builder
		for noise.Len() < 14_000 {
			noise.WriteString(rand.Text())
		}
		return offer{Qualifiers: btpxml.Qualifiers{btpxml.NewQualifier("urn:shop", "terms", noise.String())}}, nil
	}))
	sup := newSuperior(t, btpxml.Atom)
	got := call(sup.ctx(), listen(t, s.joining(25).ServeHTTP), "")
	wantError(t, got.err, fmt.Sprint("limit of ", propagation.MaxCompactBytes))
	kit.Equal(t, "decision", sup.decision(), btpxml.DecisionCancel)
	kit.Equal(t, "states", column(t, s.config.DB, `SELECT DISTINCT state FROM btp_inferiors`), []string{"cancelled"})
}

func TestACachedResponseFailsTheCall(t *testing.T) {
	service := sqlOnlyShop(t).joining(1)
	var stored atomic.Pointer[httptest.ResponseRecorder]
	cache := listen(t, func(w http.ResponseWriter, r *http.Request) {
		if stored.CompareAndSwap(nil, httptest.NewRecorder()) {
			service.ServeHTTP(stored.Load(), r)
		}
		maps.Copy(w.Header(), stored.Load().Header())
	})
	sup := newSuperior(t, btpxml.Atom)
	kit.Must(t, call(sup.ctx(), cache, "").err)
	wantError(t, call(sup.ctx(), cache, "").err, "to another call")
	kit.Equal(t, "decision", sup.decision(), btpxml.DecisionCancel)
	wantError(t, call(newSuperior(t, btpxml.Atom).ctx(), cache, "").err, "for another transaction")
}

func TestACallThatNetHTTPSendsTwiceNeedsProofOfItsKey(t *testing.T) {
	service := sqlOnlyShop(t).joining(1)
	for _, dropsKey := range []bool{false, true} {
		var requests atomic.Int32
		url := listen(t, func(w http.ResponseWriter, r *http.Request) {
			if dropsKey {
				r.Header.Del("Idempotency-Key")
			}
			switch requests.Add(1) {
			case 1: // leaves a connection to be used again
			case 2:
				service.ServeHTTP(httptest.NewRecorder(), r)
				panic(http.ErrAbortHandler)
			default:
				service.ServeHTTP(w, r)
			}
		})
		kit.Must(t, call(t.Context(), url, "").err)
		sup := newSuperior(t, btpxml.Atom)
		err := call(sup.ctx(), url, "", "Idempotency-Key", "k").err
		kit.Equal(t, "requests", requests.Load(), 3)
		if dropsKey {
			wantError(t, err, "sent again")
			kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionCancel)
		} else {
			kit.Must(t, err)
			kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
		}
	}
}

func TestAKeyCoversTheWorkOfFurtherServices(t *testing.T) {
	further := sqlOnlyShop(t)
	for dropsKey, want := range map[bool]btpxml.Decision{false: btpxml.DecisionConfirm, true: btpxml.DecisionCancel} {
		furtherURL := listen(t, func(w http.ResponseWriter, r *http.Request) {
			if dropsKey {
				r.Header.Del("Idempotency-Key")
			}
			further.joining(1).ServeHTTP(w, r)
		})
		agent := participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.WriteHeader(call(r.Context(), furtherURL, "").status)
		}))
		var requests atomic.Int32
		url := listen(t, func(w http.ResponseWriter, r *http.Request) {
			if requests.Add(1) == 1 {
				w.WriteHeader(http.StatusGatewayTimeout)
				w = httptest.NewRecorder()
			}
			agent.ServeHTTP(w, r)
		})
		sup := newSuperior(t, btpxml.Atom)
		kit.Equal(t, "first status", call(sup.ctx(), url, "", "Idempotency-Key", "k").status, http.StatusGatewayTimeout)
		kit.Equal(t, "second status", call(sup.ctx(), url, "", "Idempotency-Key", "k").status, http.StatusOK)
		kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), want)
	}
	kit.Equal(t, "pieces of work", len(further.rows(t)), 1+2)
}

func TestWorkThatAFailedHandlerWithholdsRaisesNoAlarm(t *testing.T) {
	further := sqlOnlyShop(t)
	furtherURL := listen(t, further.joining(1).ServeHTTP)
	sup := newSuperior(t, btpxml.Cohesion)
	call(sup.ctx(), application(t, func(w http.ResponseWriter, r *http.Request) {
		call(r.Context(), furtherURL, "")
		fails(w, r)
	}), "")
	kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
	sup.receive(btpxml.Message{Kind: btpxml.Prepared, SuperiorID: sup.context().SuperiorID, InferiorID: further.rows(t)[0]})
	kit.Equal(t, "attention", withNode(sup, (*protocol.Node).Attention), "")
}

// hijacks answers on the raw connection, as a WebSocket library does.
func hijacks(w http.ResponseWriter, _ *http.Request) {
	conn, _, err := w.(http.Hijacker).Hijack()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	defer func() { _ = conn.Close() }()
	fmt.Fprint(conn, "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nhijacked")
}

func TestAHandlerThatHijacksEnrolsItsWorkDirectly(t *testing.T) {
	s := sqlOnlyShop(t)
	sup := newSuperior(t, btpxml.Atom)
	lenient := &http.Client{Transport: participant.Transport(nil)}
	kit.Equal(t, "with no work", callWith(sup.ctx(), lenient, application(t, hijacks), "").body, "hijacked")
	kit.Equal(t, "with work", callWith(sup.ctx(), lenient, s.selling(t, hijacks), "").body, "hijacked")
	kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
	kit.Equal(t, "books", s.books(t, sup.inferiors()[0].ID), "prepare confirm")

	sup = newSuperior(t, btpxml.Atom)
	sup.down.Store(true)
	kit.Contains(t, call(sup.ctx(), s.selling(t, hijacks), "").body, "cannot be hijacked")
	kit.Equal(t, "decision when the Superior is down", sup.decision(), btpxml.DecisionCancel)
}

func TestRepliesRideOnAnUpgrade(t *testing.T) {
	sup := newSuperior(t, btpxml.Atom)
	sup.down.Store(true)
	got := call(sup.ctx(), sqlOnlyShop(t).selling(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Connection", "Upgrade")
		w.Header().Set("Upgrade", "test")
		w.WriteHeader(http.StatusSwitchingProtocols)
		hijacks(w, r)
	}), "")
	kit.Equal(t, "status", got.status, http.StatusSwitchingProtocols)
	kit.Equal(t, "Inferiors", len(sup.inferiors()), 1)
}

func TestSOAPPassesThroughAGatewayThatCompressesIt(t *testing.T) {
	compressed := func(text []byte) *bytes.Buffer {
		var out bytes.Buffer
		w := gzip.NewWriter(&out)
		_, _ = w.Write(text)
		_ = w.Close()
		return &out
	}
	s := sqlOnlyShop(t)
	service := participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, err := s.Join(r.Context(), order{})
		kit.ErrorIs(t, err, nil)
		w.Header().Set("Content-Type", "text/xml")
		fmt.Fprint(w, soapEnvelope)
	}))
	url := listen(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(compressed(body))
		r.Header.Set("Content-Encoding", "gzip")
		response := httptest.NewRecorder()
		service.ServeHTTP(response, r)
		w.Header().Set("Content-Type", "text/xml")
		w.Header().Set("Content-Encoding", "gzip")
		_, _ = io.Copy(w, compressed(response.Body.Bytes()))
	})
	sup := newSuperior(t, btpxml.Atom)
	got := call(sup.ctx(), url, soapEnvelope, "Content-Type", "text/xml", "Accept-Encoding", "gzip")
	kit.Must(t, got.err)
	kit.Equal(t, "the caller gets the body as it was sent", strings.HasPrefix(got.body, "\x1f\x8b"), true)
	kit.Equal(t, "Inferiors", len(sup.inferiors()), 1)
}
