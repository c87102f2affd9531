package client_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// overtakenPrepare holds PREPARE_INFERIORS back until a request for the statuses has been answered.
type overtakenPrepare struct {
	overtaken chan struct{}
	once      sync.Once
}

func (o *overtakenPrepare) RoundTrip(r *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	switch {
	case bytes.Contains(body, []byte(btpxml.RequestInferiorStatuses)):
		defer o.once.Do(func() { close(o.overtaken) })
	case bytes.Contains(body, []byte(btpxml.PrepareInferiors)):
		select {
		case <-o.overtaken:
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
	}
	return http.DefaultTransport.RoundTrip(r)
}

func beginWithSlowPrepare(t *testing.T) *client.Transaction {
	slow := &http.Client{Transport: &overtakenPrepare{overtaken: make(chan struct{})}}
	c, err := client.NewHTTP(coordinatorURL, client.HTTPOptions{Client: slow})
	kit.Must(t, err)
	tx, err := c.Begin(t.Context(), btpxml.Cohesion, client.BeginOptions{})
	kit.Must(t, err)
	_, err = coordinator.Inferior(btptest.Script{Delay: time.Hour}).Enrol(tx.Bind(t.Context()))
	kit.Must(t, err)
	return tx
}

func TestPrepareWithinAsksEvenIfItsRequestOutlastsTheTimeout(t *testing.T) {
	inferiors, err := beginWithSlowPrepare(t).PrepareWithin(t.Context(), btp.All(), time.Millisecond)
	kit.Must(t, err)
	kit.Equal(t, "the Inferior", inferiors[0].Status, btpxml.StatePreparing)
}

func TestPrepareWithinHearsARefusalThatOutlastsTheTimeout(t *testing.T) {
	_, err := beginWithSlowPrepare(t).PrepareWithin(t.Context(), btp.Only("a stranger"), time.Millisecond)
	refusal, refused := errors.AsType[*btp.RefusedError](err)
	if !refused || refusal.Fault != btpxml.FaultInvalidInferior {
		t.Errorf("the error is %v", err)
	}
}
