package activities

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
)

// serve starts a host whose Inferiors vote, unless accept has answered the request.
func serve(t *testing.T, accept func(http.ResponseWriter, *http.Request, []btpxml.Message) bool) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		messages, ok := carrier.ReadRequest(w, r, 1<<20)
		if !ok || !accept(w, r, messages) {
			return
		}
		var answers []btpxml.Message
		for _, m := range messages {
			answers = append(answers, vote(m)...)
		}
		carrier.WriteMessages(w, answers)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestThousandsOfHungPeersHoldUpNoOne(t *testing.T) {
	const nodes, each = 2, MaxSends - 1
	hanging := make(chan struct{}, nodes*each)
	url := serve(t, func(_ http.ResponseWriter, r *http.Request, _ []btpxml.Message) bool {
		if r.URL.Path == "/hang" {
			hanging <- struct{}{}
			<-r.Context().Done()
		}
		return true
	})
	r := newRig(t, carrier.NewHTTP(carrier.HTTPOptions{}))
	sibling := prepare("sibling", url+"/healthy")
	for node := range nodes {
		r.send(fmt.Sprint(node), append(prepares(each, url+"/hang"), sibling)...)
		r.awaitVotes(fmt.Sprint(node), sibling)
	}
	for i := range nodes * each {
		select {
		case <-hanging:
		case <-time.After(carrier.Timeout):
			t.Fatalf("only %d requests arrived", i)
		}
	}
	healthy := together(url+"/healthy", prepares(MaxSends, "")...)
	r.send("healthy", healthy...)
	r.awaitVotes("healthy", healthy...)
	r.Close()
	if hungEnded := len(r.receipts) - nodes - len(healthy); hungEnded != 0 {
		t.Errorf("%d hung requests ended before the healthy ones", hungEnded)
	}
}

func TestRepeatsShakeOffAPoisonousSibling(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, _ *http.Request, messages []btpxml.Message) bool {
		for _, m := range messages {
			if m.InferiorID == "urn:100" {
				carrier.WriteError(w, http.StatusInternalServerError, "poison")
				return false
			}
		}
		return true
	})
	r := newRig(t, carrier.NewHTTP(carrier.HTTPOptions{}))
	owed := together(url, prepares(maxEnvelopeMessages, "")...)
	for attempt := 1; attempt <= 8; attempt++ {
		node, sent := fmt.Sprint("attempt ", attempt), owed
		r.send(node, sent...)
		owed = nil
		for _, s := range sent {
			if got := r.await(node, s.Link); len(got.Answers) == 0 {
				if !strings.HasSuffix(got.Error, "HTTP 500 Internal Server Error: poison") {
					t.Fatalf("got %+v", got)
				}
				s.Attempt, s.Failing = attempt+1, true
				owed = append(owed, s)
			}
		}
	}
	if len(owed) != 1 {
		t.Errorf("%d sends still fail", len(owed))
	}
}

func TestEachEnvelopeHasASpanThatThePeerJoins(t *testing.T) {
	const traceID, parentID = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	seen := make(chan string, 1)
	url := serve(t, func(w http.ResponseWriter, r *http.Request, _ []btpxml.Message) bool {
		seen <- r.Header.Get("Traceparent")
		w.WriteHeader(http.StatusUnauthorized)
		return false
	})
	recorder := tracetest.NewSpanRecorder()
	r := newRig(t, carrier.NewHTTP(carrier.HTTPOptions{}))
	r.options.Tracer = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder)).Tracer("test")
	report, err := r.Send(t.Context(), Batch{
		Node: "n", Sends: together(url, prepares(3, "")...), Trace: "00-" + traceID + "-" + parentID + "-01",
	})
	if err != nil {
		t.Fatal(err)
	}
	r.record("n", report, 0)
	r.await("n", "0")

	spans := recorder.Ended()
	if len(spans) != 1 {
		t.Fatalf("%d spans", len(spans))
	}
	span := spans[0]
	if span.Name() != "send PREPARE" || span.Parent().SpanID().String() != parentID || span.Status().Code != codes.Error {
		t.Errorf("got %s under %s with status %v", span.Name(), span.Parent().SpanID(), span.Status())
	}
	if got, want := <-seen, fmt.Sprintf("00-%s-%s-01", traceID, span.SpanContext().SpanID()); got != want {
		t.Errorf("the peer saw %s, want %s", got, want)
	}
}
