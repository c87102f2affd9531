package catalogue_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// The keys are part of what is fixed: an open transaction repeats its requests across an upgrade.
func TestVersion1SendsTheSameRequestsForEver(t *testing.T) {
	t.Setenv("CATALOGUE_TEST_SECRET", "s3cret-of-the-test")
	text, err := os.ReadFile("testdata/version-1.yaml")
	kit.Must(t, err)
	p := newPeer(t, string(text),
		says(201, `{"holds": [{"id": 7, "state": "kept"}], "valid.until": 1900000000}`, "Location", "/api/holds/7?v=1"),
		says(409, ""), says(200, `{"cancelledAt": null}`), says(204, ""),
		says(201, ""), says(200, ""),
		says(200, `{"access_token": "the-token"}`), says(201, ""),
	)
	work := steps.Work{
		Data:    json.RawMessage(`{"hotel": "a/b", "nights": 9, "guests": [{"name": "Zoë"}]}`),
		Earlier: map[string]json.RawMessage{"flight": json.RawMessage(`{"number": 714}`)},
	}
	var got strings.Builder
	for _, c := range []struct {
		service string
		shape   steps.Shape
		step    steps.Step
	}{
		{"hotel", steps.Hold, steps.Prepare}, {"hotel", steps.Hold, steps.Confirm}, {"hotel", steps.Hold, steps.Cancel},
		{
			"points", steps.Booking, steps.Prepare}, {"points", steps.Booking, steps.Cancel}, {"ticket", steps.Final,
			steps.Prepare,
		},
	} {
		before := len(p.requests())
		result := p.caller.Call(t.Context(), steps.Call{
			InferiorID: "urn:btp:steps:a:0",
			Step:       c.step,
			Shape:      c.shape,
			Service:    &steps.ServiceCall{Name: c.service, Work: work},
		})
		for _, r := range p.requests()[before:] {
			fmt.Fprintln(&got, r.line)
			for _, name := range []string{
				"Authorization", "X-Key", "X-Partner", "Idempotency-Key", "Api-Version", "Content-Type",
			} {
				if value := r.header.Get(name); value != "" {
					fmt.Fprintf(&got, "  %s: %s\n", name, value)
				}
			}
			if r.body != "" {
				fmt.Fprintf(&got, "  %s\n", r.body)
			}
		}
		fmt.Fprintln(&got, strings.TrimSpace(fmt.Sprintf("=> %s %s", result.Verdict, result.Offer)))
		if result.Offer != nil {
			work.Offer = result.Offer
		}
	}
	want, err := os.ReadFile("testdata/version-1.txt")
	kit.Must(t, err)
	kit.Equal(t, "the requests", "\n"+got.String(), "\n"+string(want))
}
