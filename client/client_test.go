package client_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// scripted returns a client whose first requests get the given HTTP statuses, where 200 is STATUS.
// Later ones reach a coordinator.
func scripted(t *testing.T, codes ...int) *client.Client {
	var requests atomic.Int64
	target, err := url.Parse(coordinatorURL)
	kit.Must(t, err)
	working := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.Out.URL = target }}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The first request asks for a grant.
		switch at := int(requests.Add(1)) - 2; {
		case r.Header.Get("Authorization") != "Bearer token":
			t.Error("a request has no token")
		case at < 0, at >= len(codes):
			working.ServeHTTP(w, r)
		case codes[at] == http.StatusOK:
			carrier.WriteMessages(w, []btpxml.Message{{Kind: btpxml.Status, ResponderID: "x", State: btpxml.StatePreparing}})
		default:
			carrier.WriteError(w, codes[at], "scripted")
		}
	}))
	t.Cleanup(server.Close)
	c, err := client.NewHTTP(server.URL, client.HTTPOptions{Token: "token"})
	kit.Must(t, err)
	return c
}

func beginDeferred(t *testing.T, c *client.Client) *client.Transaction {
	tx, err := c.Begin(t.Context(), btpxml.Atom, client.BeginOptions{Deferred: true})
	kit.Must(t, err)
	return tx
}

func TestARefusalAfterAnAttemptThatMayHaveBeenTakenIsNotKnown(t *testing.T) {
	for _, c := range []struct {
		codes             []int
		refused, notKnown bool
	}{
		{codes: []int{503, 429, 200}},
		{codes: []int{401}, refused: true},
		{codes: []int{503, 404}, notKnown: true},
		{codes: []int{200, 401}, notKnown: true},
	} {
		err := beginDeferred(t, scripted(t, c.codes...)).Confirm(t.Context(), btp.All())
		_, refused := errors.AsType[*btp.RefusedError](err)
		if refused != c.refused || errors.Is(err, btp.ErrNotKnown) != c.notKnown || (err == nil) == (c.refused || c.notKnown) {
			t.Errorf("%v gave %v", c.codes, err)
		}
	}
}

func TestAReplyThatIsRefusedWholeCancelsAnAtom(t *testing.T) {
	tx := beginDeferred(t, scripted(t, http.StatusRequestEntityTooLarge))
	if err := tx.Take(t.Context(), oneShot(tx.ID(), "a").Related[1]); err == nil {
		t.Fatal("Take hid the refusal")
	}
	if err := tx.Confirm(t.Context(), btp.All()); !errors.Is(err, btp.ErrCancelled) {
		t.Errorf("got %v", err)
	}
}

func TestAServiceCannotUseTheApplicationsStanding(t *testing.T) {
	tx := beginDeferred(t, connect())
	inside := oneShot(tx.ID(), "a")
	inside.Related[1].InferiorAddresses = []btpxml.Address{{Binding: btpxml.BindingTemporal, Location: "workflow:payroll"}}
	for _, m := range []btpxml.Message{
		{Kind: btpxml.ConfirmTransaction, TransactionID: tx.ID(), SuperiorID: tx.ID()}, oneShot("urn:another", "a"), oneShot(tx.ID(), ""), inside,
	} {
		if err := tx.Take(t.Context(), m); err == nil {
			t.Errorf("%s was taken", m)
		}
	}
}

func TestOneUsableAddressAmongAlternativesIsEnough(t *testing.T) {
	tx := beginDeferred(t, connect())
	reply := oneShot(tx.ID(), "a")
	other := btpxml.Address{Binding: "smtp", Location: "mailto:shop@example.com"}
	reply.Related[1].InferiorAddresses = append([]btpxml.Address{other}, reply.Related[1].InferiorAddresses...)
	kit.Must(t, tx.Take(t.Context(), reply))
	status, err := tx.Status(t.Context())
	kit.Must(t, err)
	kit.Equal(t, "Inferiors", len(status.Inferiors), 1)
}

func TestWrongOptionsAreNamed(t *testing.T) {
	for want, o := range map[string]client.BeginOptions{
		"negative":          {TimeLimit: -time.Second},
		"no option but":     {Deferred: true, Key: "k"},
		"at most 10m":       {Deferred: true, TimeLimit: time.Hour},
		"names no Superior": {Under: &btpxml.Message{Kind: btpxml.Context}},
	} {
		if _, err := connect().Begin(t.Context(), btpxml.Atom, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestConcurrentCallsSendEachReplyOnce(t *testing.T) {
	var enrolments atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		messages, _ := carrier.ReadRequest(w, r, btpxml.MaxDocumentBytes)
		if messages[0].Kind == btpxml.RequestStatus {
			carrier.WriteMessages(w, protocol.NoRecord(messages...).Replies)
			return
		}
		enrolments.Add(int64(len(messages) - 1))
		request := messages[len(messages)-1]
		if request.Kind == btpxml.RequestStatus {
			carrier.WriteMessages(w, []btpxml.Message{{Kind: btpxml.Status, ResponderID: request.TargetID, State: btpxml.StateActive}})
			return
		}
		carrier.WriteMessages(w, []btpxml.Message{{Kind: btpxml.TransactionConfirmed, TransactionID: request.TransactionID}})
	}))
	defer server.Close()
	c, err := client.NewHTTP(server.URL, client.HTTPOptions{})
	kit.Must(t, err)
	const replies = 3000
	tx := beginDeferred(t, c)
	var calls errgroup.Group
	calls.SetLimit(64)
	for at := range replies {
		calls.Go(func() error { return tx.Take(t.Context(), oneShot(tx.ID(), strconv.Itoa(at))) })
	}
	if err := errors.Join(calls.Wait(), tx.Confirm(t.Context(), btp.All())); err != nil || enrolments.Load() != replies {
		t.Errorf("%d were sent: %v", enrolments.Load(), err)
	}
}
