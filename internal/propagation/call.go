package propagation

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxQuotedBodyBytes is room for a sentence or two.
const maxQuotedBodyBytes = 300

var (
	errNoReply = errors.New("the response has no BTP reply, so its work cannot be counted: " +
		"the service does not take part in transactions, or a gateway removed the " + ReplyHeader + " header")
	errResent = errors.New("the request was sent again after its connection broke, " +
		"and the reply does not prove that the service honoured its " + KeyHeader)
)

// call is one request that is made within a transaction.
type call struct {
	transaction
	// request is a copy of the application's.
	request *http.Request
	// id is the value of the CallHeader.
	id   string
	soap bool
	// identity is the part of each report that names the call. Its Key is set if the call can be repeated.
	identity protocol.CallReport
	// releaseKey lets the next call to the same target have this one's default key.
	releaseKey func()
	progress   connectionProgress
}

func newCall(r *http.Request, tx transaction) *call {
	c := &call{transaction: tx, releaseKey: func() {}}
	c.request = r.Clone(httptrace.WithClientTrace(Without(r.Context()), c.progress.trace()))
	if c.request.Header == nil {
		c.request.Header = http.Header{}
	}
	if tx.attempt != nil {
		c.identity = tx.attempt.identity
	}
	target := c.method() + " " + r.URL.String()
	key := c.request.Header.Get(KeyHeader)
	if keys := tx.keys(); key == "" && keys != nil {
		key, c.releaseKey = keys.next(tx.context.SuperiorID, target)
		c.request.Header.Set(KeyHeader, key)
	}
	if key == "" {
		c.id = rand.Text()
	} else {
		c.id = callIDOf(strings.TrimSpace(key))
		c.identity.Key = digest(target, key)
	}
	c.request.Header.Set(CallHeader, c.id)
	return c
}

func (c *call) method() string { return cmp.Or(c.request.Method, http.MethodGet) }

func (c *call) prepareRequest() (err error) {
	if c.attempt != nil {
		if err := c.attempt.Announce(c.request.Context(), c.context.SuperiorID, c.sink); err != nil {
			return err
		}
	}
	c.soap, err = attachContext(c.request, c.context)
	return err
}

// takeResponse passes the replies on. After an error, the call must be taken for failed.
func (c *call) takeResponse(response *http.Response, strict bool) error {
	reply, err := readReply(response, c.soap, c.context.SuperiorID)
	honoured := false
	if err == nil {
		honoured, err = reply.answers(c.id)
	}
	switch succeeded := response.StatusCode/100 == 2; {
	case err != nil:
		return fmt.Errorf("the reply to CONTEXT is refused: %w", err)
	case reply.empty() && response.StatusCode >= http.StatusBadRequest:
		return c.reportFailure(fmt.Sprintf("HTTP %d with no BTP reply", response.StatusCode))
	case reply.empty() && succeeded && strict:
		return errNoReply
	case !honoured && c.resentBecauseOfKey():
		return errResent
	}
	messages := reply.messages
	if reply.completes(btpxml.Repudiated) {
		// This comes first, so that the Superior's reason names the call.
		report := protocol.CallReport{Workflow: c.identity.Workflow, Failure: c.describe("the service repudiated the CONTEXT")}
		messages = slices.Concat(report.Messages(c.context.SuperiorID), messages)
	}
	report := c.identity
	report.Honoured = honoured && report.Key != ""
	report.Work = reply.work()
	switch {
	case c.served != nil:
		onlyRead := c.hasSafeMethod() && len(report.Work) == 0
		c.served.noteFurtherCall(!report.Honoured && !onlyRead, report.Work)
	case c.attempt == nil && report.Honoured:
		messages = append(messages, protocol.CallReport{Key: report.Key, Honoured: true}.Messages(c.context.SuperiorID)...)
	case c.attempt != nil && (report.Retry || !reply.empty()):
		messages = append(messages, report.Messages(c.context.SuperiorID)...)
	}
	if len(messages) == 0 {
		return nil
	}
	err = handOver(c.request.Context(), c.sink, messages...)
	if err != nil && response.StatusCode >= http.StatusBadRequest {
		return fmt.Errorf("%s: %w", summarise(response), err)
	}
	return err
}

// summarise keeps what a failed response says, for an error that takes its place.
func summarise(response *http.Response) string {
	start, _ := io.ReadAll(io.LimitReader(response.Body, min(max(response.ContentLength, 0), maxQuotedBodyBytes)))
	return fmt.Sprintf("HTTP %d %q", response.StatusCode, bytes.TrimSpace(start))
}

// resentBecauseOfKey tells whether net/http has sent the request twice, which it does for an unsafe
// method only if there is a key. A service that ignores the key has then done the work twice.
func (c *call) resentBecauseOfKey() bool {
	return c.identity.Key != "" && !c.hasSafeMethod() && c.progress.lostACopy()
}

func (c *call) hasSafeMethod() bool {
	return slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace}, c.method())
}

// fail reports a failure, and returns the error for the application.
func (c *call) fail(cause error) error {
	if carrier.LacksURL(c.context.SuperiorAddresses) {
		cause = fmt.Errorf("%w (%w)", cause, carrier.ErrNoURL)
	}
	if err := c.reportFailure(cause.Error()); err != nil && err.Error() != cause.Error() {
		return errors.Join(cause, err)
	}
	return cause
}

func (c *call) reportFailure(problem string) error {
	c.releaseKey()
	report := c.identity
	report.Failure = c.describe(problem)
	if c.served != nil {
		// A handler's failure rides on its reply, and the Superior hears of no repeat.
		report.Key = ""
	}
	return handOver(c.request.Context(), c.sink, report.Messages(c.context.SuperiorID)...)
}

// describe leaves out the URL's user and query, which may hold secrets.
func (c *call) describe(problem string) string {
	full := c.request.URL
	shown := url.URL{Scheme: full.Scheme, Host: full.Host, Path: full.Path}
	if noURL := carrier.ErrNoURL.Error(); carrier.LacksURL(c.context.SuperiorAddresses) && !strings.Contains(problem, noURL) {
		problem += " (" + noURL + ")"
	}
	return fmt.Sprintf("%s %s: %s", c.method(), shown.String(), problem)
}

// connectionProgress is how far net/http has got with a request, over all the times that it tried.
type connectionProgress struct {
	wanted, connected atomic.Bool
	sent, answered    atomic.Int32
}

func (p *connectionProgress) trace() *httptrace.ClientTrace {
	return &httptrace.ClientTrace{
		GetConn:              func(string) { p.wanted.Store(true) },
		GotConn:              func(httptrace.GotConnInfo) { p.connected.Store(true) },
		WroteHeaders:         func() { p.sent.Add(1) },
		GotFirstResponseByte: func() { p.answered.Add(1) },
	}
}

// neverConnected tells whether a failed request certainly reached no service. A dial error alone does not
// show that, since net/http dials again after a connection that it had used breaks.
func (p *connectionProgress) neverConnected(err error) bool {
	operation, isOperation := errors.AsType[*net.OpError](err)
	dialFailed := isOperation && operation.Op == "dial"
	return !p.connected.Load() && (p.wanted.Load() || dialFailed)
}

// lostACopy tells whether a request that has its response was also sent without getting one.
func (p *connectionProgress) lostACopy() bool { return p.sent.Load() > max(p.answered.Load(), 1) }
