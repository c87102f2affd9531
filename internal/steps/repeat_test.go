package steps_test

import (
	"encoding/json"
	"testing"

	"github.com/temporal-btp/btp/internal/steps"
)

func booking(data string, headers map[string]string) steps.Inferior {
	request := &steps.Request{URL: "https://hotel.example/holds", Headers: headers}
	return steps.Inferior{Data: json.RawMessage(data), HTTP: &steps.HTTP{Confirm: request, Cancel: request}}
}

func TestDataMeansTheSameHoweverItIsSpelt(t *testing.T) {
	for _, c := range []struct {
		first, second string
		same          bool
	}{
		{`{"a": 1, "b": [{"c": 2, "d": 3}]}`, `{"b":[{"d":3,"c":2}],"a":1}`, true},
		{`"ü/<"`, `"\u00fc\/\u003c"`, true},
		{`[1500, 0, -0.50]`, `[1.5E+3, -0.0, -5e-1]`, true},
		{`[1, 2]`, `[2, 1]`, false},
		{`9007199254740993`, `9007199254740992`, false},
		{`10`, `1`, false},
		{`1`, `-1`, false},
		{`1`, `"1e0"`, false},
		{`{"a": null}`, `{}`, false},
	} {
		if same := booking(c.first, nil).Meaning() == booking(c.second, nil).Meaning(); same != c.same {
			t.Errorf("%s and %s mean the same: got %t", c.first, c.second, same)
		}
	}
}

func TestOnlyAHeaderThatIsRenewedForEachAttemptMayDiffer(t *testing.T) {
	for name, mayDiffer := range map[string]bool{
		"Authorization": true, "cookie": true, "X-Api-Key": true, "X-Shopify-Access-Token": true, "Traceparent": true,
		"X-Amz-Date": true, "X-Request-ID": true, "X-Tenant": false, "X-Arrival-Date": false, "Stripe-Account": false,
	} {
		first, second := booking("1", map[string]string{name: "old"}), booking("1", map[string]string{name: "new"})
		if same := first.Meaning() == second.Meaning(); same != mayDiffer {
			t.Errorf("%s may differ: got %t", name, same)
		}
		if first.MeaningWithoutHeaders() != second.MeaningWithoutHeaders() {
			t.Errorf("%s counts under a key", name)
		}
	}
}
