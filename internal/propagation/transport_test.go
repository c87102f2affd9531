package propagation_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

const envelope = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><u:order/></s:Body></s:Envelope>`

var (
	web        = []btpxml.Address{btpxml.HTTPAddress("http://service.example/btp")}
	workflow   = []btpxml.Address{{Binding: btpxml.BindingTemporal, Location: "payroll"}}
	btpContext = btpxml.Message{Kind: btpxml.Context, SuperiorID: "ours", Type: btpxml.Atom, SuperiorAddresses: web}
	prepared   = btpxml.Message{Kind: btpxml.Prepared, SuperiorID: "ours", InferiorID: "i"}
)

func enrol(at ...btpxml.Address) btpxml.Message {
	return btpxml.Message{Kind: btpxml.Enrol, SuperiorID: "ours", InferiorID: "i", InferiorAddresses: at, ReplyAddress: &workflow[0]}
}

// call returns what the sink was handed, and the response's body or the call's error.
func call(ctx context.Context, t *testing.T, body string, sinkError error, handler http.HandlerFunc) (handed, result string) {
	server := httptest.NewServer(handler)
	defer server.Close()
	ctx = propagation.With(ctx, btpContext, func(ctx context.Context, replies ...btpxml.Message) error {
		if ctx.Err() != nil {
			t.Error("the sink's ctx has ended")
		}
		for _, group := range replies {
			for _, m := range group.Members() {
				handed += fmt.Sprintf("%s%s/%d ", m.Kind.Name(), m.Completion, len(m.Addresses()))
			}
		}
		return sinkError
	})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, server.URL, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Content-Type", "text/xml")
	response, err := (&http.Client{Transport: propagation.Transport(nil)}).Do(request)
	if len(request.Header) != 1 {
		t.Errorf("the caller's request was changed: %v", request.Header)
	}
	if err != nil {
		return handed, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return handed, err.Error()
	}
	return handed, string(text)
}

func replying(status int, replies ...btpxml.Message) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := propagation.WriteHeader(w.Header(), propagation.ReplyHeader, replies...); err != nil {
			panic(err)
		}
		// As a proxy may.
		w.Header()[http.CanonicalHeaderKey(propagation.ReplyHeader)] = strings.Split(w.Header().Get(propagation.ReplyHeader), ",")
		http.Error(w, "body", status)
	}
}

func answering(status int, header, value, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/xml")
		w.Header().Set(header, value)
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func TestWhatReachesTheSink(t *testing.T) {
	const repudiated = "CONTEXT_REPLYrepudiated/0 "
	theirs := btpxml.Message{Kind: btpxml.Cancelled, SuperiorID: "theirs", InferiorID: "i"}
	decide := btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: "ours"}
	fault := string(btpxml.MarshalSOAPFault(false, "broken"))
	withVote, err := btpxml.AddToHeader([]byte(fault), "", prepared)
	if err != nil {
		t.Fatal(err)
	}
	const mtom = `multipart/related; type="application/xop+xml"; boundary=part`
	inMTOM := "--part\r\nContent-Type: application/xop+xml\r\n\r\n" + string(withVote) + "\r\n--part--\r\n"
	toOtherCall := protocol.CallReport{Key: "other"}.Messages("ours")
	for name, c := range map[string]struct {
		request        string
		handler        http.HandlerFunc
		handed, result string
	}{
		"success with no reply":   {"", replying(200), "", "body"},
		"failure with no reply":   {"", replying(500), repudiated, "body"},
		"failure with a reply":    {"", replying(409, enrol(web...), prepared), "ENROL/1 PREPARED/0 ", "body"},
		"others' business":        {"", replying(200, btpxml.Group(decide, prepared)), "PREPARED/0 ", "body"},
		"another transaction's":   {"", replying(200, theirs, prepared), repudiated, "for another transaction"},
		"said to be incomplete":   {"", replying(200, propagation.Reply(btpContext, btpxml.Incomplete)), repudiated, "incomplete"},
		"thinned":                 {"", replying(200, propagation.Reply(btpContext, btpxml.Related)), repudiated, "incomplete"},
		"another call's":          {"", replying(200, append(toOtherCall, prepared)...), repudiated, "to another call"},
		"SOAP in MTOM":            {envelope, answering(200, "Content-Type", mtom, inMTOM), "PREPARED/0 ", inMTOM},
		"MTOM cut short":          {envelope, answering(200, "Content-Type", mtom, inMTOM[:99]), repudiated, "unexpected EOF"},
		"failure with only that":  {"", replying(500, decide), repudiated, "body"},
		"a workflow as one place": {"", replying(200, enrol(workflow[0], web[0])), "ENROL/1 ", "body"},
		"a workflow alone":        {"", replying(200, enrol(workflow...), prepared), repudiated, "no soap-http-1 address"},
		"a damaged reply":         {"", answering(200, propagation.ReplyHeader, "?", ""), repudiated, "not base64"},
		"a broken connection":     {"", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, repudiated, "EOF"},
		"SOAP with no reply":      {envelope, answering(200, "X", "", envelope), "", envelope},
		"SOAP Fault":              {envelope, answering(500, "X", "", fault), repudiated, fault},
		"SOAP Fault with a reply": {envelope, answering(500, "X", "", string(withVote)), "PREPARED/0 ", "broken"},
		"SOAP cut short":          {envelope, answering(200, "X", "", string(withVote[:len(withVote)-9])), repudiated, "refused"},
		"SOAP in a strange code":  {envelope, answering(200, "Content-Encoding", "br", "x"), repudiated, "compressed"},
		"SOAP too long":           {envelope, answering(200, "X", "", strings.Repeat(" ", propagation.MaxEnvelopeBytes+1)), repudiated, "limit"},
	} {
		handed, result := call(t.Context(), t, c.request, nil, c.handler)
		if handed != c.handed || !strings.Contains(result, c.result) {
			t.Errorf("%s: got %q and %q, want %q and %q", name, handed, result, c.handed, c.result)
		}
	}
}

func TestAResponseThatBreaksOffIsRepudiated(t *testing.T) {
	handed, result := call(t.Context(), t, "", nil, func(w http.ResponseWriter, _ *http.Request) {
		_ = propagation.WriteHeader(w.Header(), propagation.ReplyHeader, prepared)
		w.Header().Set("Content-Length", "100")
		fmt.Fprint(w, "the start")
	})
	if handed != "PREPARED/0 CONTEXT_REPLYrepudiated/0 " || !strings.Contains(result, "unexpected EOF") {
		t.Errorf("got %q and %q", handed, result)
	}
}

func TestSinkErrorFailsTheCall(t *testing.T) {
	handed, result := call(t.Context(), t, "", errors.New("no room"), replying(200, prepared))
	if handed != "PREPARED/0 CONTEXT_REPLYrepudiated/0 " || !strings.Contains(result, "no room") {
		t.Errorf("got %q and %q", handed, result)
	}
}

func TestAbandonedCallIsRepudiated(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	handed, result := call(ctx, t, "", nil, func(_ http.ResponseWriter, r *http.Request) {
		cancel()
		<-r.Context().Done()
	})
	if handed != "CONTEXT_REPLYrepudiated/0 " || !strings.Contains(result, "canceled") {
		t.Errorf("got %q and %q", handed, result)
	}
}

func TestWhereTheContextTravels(t *testing.T) {
	for body, want := range map[string]string{envelope: "0 1", "<u:order/>": "1 0"} {
		_, got := call(t.Context(), t, body, nil, func(w http.ResponseWriter, r *http.Request) {
			text, _ := io.ReadAll(r.Body)
			inHeader, _ := propagation.ReadHeader(r.Header, propagation.ContextHeader)
			inBody, _ := propagation.ReadEnvelope(text, "")
			if strings.Contains(string(text), "<u:order/>") {
				fmt.Fprint(w, len(inHeader), len(inBody))
			}
		})
		if got != want {
			t.Errorf("%s: got %q CONTEXTs in the header and the body, want %q", body, got, want)
		}
	}
}

func TestWithoutLeavesTheTransaction(t *testing.T) {
	ctx := propagation.With(t.Context(), btpContext, func(context.Context, ...btpxml.Message) error { return nil })
	if _, _, within := propagation.From(propagation.Without(ctx)); within {
		t.Error("the ctx still has a CONTEXT")
	}
}
