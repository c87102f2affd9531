package payload_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// A node is filled to its limit, and every step then answers with the worst that it can. The node must still
// fit in a payload, and every hold must still be confirmable.
func TestAFullNodeOfStepsFitsAPayload(t *testing.T) {
	headers := map[string]string{"Authorization": "Bearer " + rand.Text() + strings.Repeat("t", 100)}
	for name, c := range map[string]struct {
		data, offer func() string
		atLeast     int
	}{
		"ordinary":     {func() string { return fmt.Sprintf(`{"sku":%q,"quantity":2}`, uuid.NewString()) }, func() string { return "" }, 5000},
		"large offers": {func() string { return "1" }, func() string { return noise(10) }, 5000},
		"large data":   {func() string { return `"` + noise(400) + `"` }, func() string { return noise(300) }, 50},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			now := time.Now().UTC()
			n := protocol.Begin(now, identifier.TransactionID("t"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, protocol.Home{})
			for err := error(nil); err == nil; {
				list := make([]steps.Inferior, 25)
				for at := range list {
					hold := &steps.Request{URL: "https://hotel.example/holds/{id}", Headers: headers}
					list[at] = steps.Inferior{
						Name: fmt.Sprint("room ", len(n.Inferiors)+at), Data: json.RawMessage(c.data()), HoldFor: steps.Duration(time.Hour),
						HTTP: &steps.HTTP{Prepare: &steps.Request{URL: "https://hotel.example/holds", Headers: headers}, Confirm: hold, Cancel: hold},
					}
				}
				if err = n.Step(now, protocol.Enlistment{Key: rand.Text(), Inferiors: list}).Err(); err != nil {
					kit.Contains(t, err.Error(), "limit")
				}
			}
			kit.Equal(t, fmt.Sprint("enough fit in ", len(n.Inferiors)), len(n.Inferiors) >= c.atLeast, true)

			n.Step(now, protocol.Commanded(btpxml.Message{Kind: btpxml.ConfirmTransaction}))
			var results []steps.Result
			for _, call := range n.Calls(now, protocol.RecordedCall, func(steps.Call) bool { return true }) {
				result := call.Result(steps.Done, "")
				result.Offer = fmt.Appendf(nil, `{"id":%q,"text":%q}`, uuid.NewString(), c.offer())
				results = append(results, result)
			}
			for from := 0; from < len(results); from += 25 {
				n.Step(now.Add(time.Duration(from)*1234567), protocol.Results(results[from:from+25]))
			}
			confirms := n.Calls(now.Add(time.Minute), protocol.HTTPCall, func(call steps.Call) bool { return call.Step == steps.Confirm })
			kit.Equal(t, "confirms", len(confirms), len(n.Inferiors))
			data, err := payload.Pack(payload.Start{Node: n}).MarshalJSON()
			kit.Must(t, err)
			t.Log(len(n.Inferiors), "Inferiors take", len(data), "bytes; the budget says", n.Budget.Packed*4/3)
			kit.Equal(t, "it fits", len(data) <= payload.MaxStartBytes, true)
		})
	}
}

func noise(words int) string {
	var text strings.Builder
	for range words {
		text.WriteString(rand.Text())
	}
	return text.String()
}
