package carrier

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// scripted is a Carrier whose addresses do what their Location says.
type scripted struct {
	mu    sync.Mutex
	tried []string
}

func (s *scripted) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	s.mu.Lock()
	s.tried = append(s.tried, to.Location)
	s.mu.Unlock()
	switch to.Location {
	case "fail":
		return nil, &StatusError{Code: 503}
	case "hang":
		<-ctx.Done()
		return nil, ctx.Err()
	case "slow":
		time.Sleep(2 * maxHeadStart)
	}
	return messages, nil
}

func TestDeliverTriesAlternatives(t *testing.T) {
	for _, c := range []struct {
		byPriority, tried, err string
		limit                  time.Duration
	}{
		{"echo fail", "echo", "", Timeout},
		{"fail echo hang", "fail echo", "", Timeout},
		{"hang hang hang hang hang hang hang echo", "hang hang hang hang hang hang hang echo", "", Timeout},
		{"hang echo", "hang echo", "", maxHeadStart / 2},
		{"slow fail", "slow fail", "", Timeout},
		{"hang fail", "hang fail", "HTTP 503 Service Unavailable; context deadline exceeded", Timeout},
		{"", "", "no address", Timeout},
	} {
		synctest.Test(t, func(t *testing.T) {
			var to []btpxml.Address
			for i, location := range strings.Fields(c.byPriority) {
				to = append([]btpxml.Address{{Binding: "test", Location: location, Priority: 9 - i}}, to...)
			}
			ctx, cancel := context.WithTimeout(t.Context(), c.limit)
			defer cancel()
			s := &scripted{}
			answers, err := Deliver(ctx, map[string]Carrier{"test": s}, to, prepare)
			wantError(t, c.byPriority, err, c.err)
			if got := strings.Join(s.tried, " "); got != c.tried || (len(answers) == 1) != (err == nil) {
				t.Errorf("%s: tried %q and got %v", c.byPriority, got, answers)
			}
		})
	}
}

func TestDeliverKeepsEachFailure(t *testing.T) {
	to := []btpxml.Address{{Binding: "pigeon"}, {Binding: "test", Location: "fail"}}
	_, err := Deliver(t.Context(), map[string]Carrier{"test": &scripted{}}, to, prepare)
	wantError(t, "binding", err, `"pigeon" is not supported`)
	if status, ok := errors.AsType[*StatusError](err); !ok || status.Code != 503 {
		t.Errorf("%v does not wrap the status", err)
	}
}

func TestDeliverCopiesInfoOfTheAddressUsed(t *testing.T) {
	messages := func(info string) []btpxml.Message {
		m := btpxml.Message{Kind: btpxml.Prepare, InferiorID: "urn:i", TargetInfo: info}
		return []btpxml.Message{m, btpxml.Group(m, m)}
	}
	to := []btpxml.Address{{Binding: "test", Location: "fail", Info: "one"}, {Binding: "test", Location: "echo", Info: "two"}}
	sent := messages("")
	got, err := Deliver(t.Context(), map[string]Carrier{"test": &scripted{}}, to, sent)
	if !reflect.DeepEqual(got, messages("two")) || !reflect.DeepEqual(sent, messages("")) {
		t.Errorf("got %v, %v; the caller's messages are now %v", got, err, sent)
	}
}
