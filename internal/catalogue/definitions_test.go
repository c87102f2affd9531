package catalogue_test

import (
	"bufio"
	"errors"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/cli/trial"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var vendors = map[string]struct {
	model func(*payment, *http.ServeMux)
	data  string
}{
	"adyen": {
		adyenModel,
		`{"amount": {"value": 4200, "currency": "EUR"}, "additionalData": {"manualCapture": "false"}}`,
	},
	"paypal": {paypalModel, `{"order": "O1"}`},
	"square": {
		squareModel,
		`{"source_id": "cnon:1", "amount_money": {"amount": 4200, "currency": "USD"}, "autocomplete": true}`,
	},
	"stripe": {
		stripeModel,
		`{"amount": 4200, "currency": "eur", "payment_method": "pm_card_visa", "capture_method": "automatic"}`,
	},
}

// shipped returns a Caller for a vendor's definition, with each of its hosts replaced by a test's own.
func shipped(t *testing.T, vendor, url string) catalogue.Caller {
	text, err := catalogue.Definition(vendor)
	kit.Must(t, err)
	for _, variable := range regexp.MustCompile(`\{env: (\w+)\}`).FindAllStringSubmatch(text, -1) {
		t.Setenv(variable[1], vendorSecret)
	}
	parsed, err := catalogue.Parse(vendor, regexp.MustCompile(`https://[\w.-]+`).ReplaceAllString(text, url))
	kit.Must(t, err)
	kit.Equal(t, "warnings", parsed.Warnings, nil)
	return catalogue.Caller{Catalogue: parsed, Transport: loopbackOnly(t, nil)}
}

func TestEachDefinitionAgreesWithItsModelsBooks(t *testing.T) {
	for name, c := range map[string]struct {
		payment *payment
		confirm bool
		books   string
		ends    error
		only    []string
	}{
		"confirm":   {&payment{}, true, "sold", nil, nil},
		"cancel":    {&payment{}, false, "freed", nil, nil},
		"a decline": {&payment{starts: "declined"}, true, "", trial.ErrRefused, nil},
		"a decline that is lost": {
			&payment{starts: "declined", losesAnswers: true}, true, "", trial.ErrRefused, nil,
		},
		"a challenge": {
			&payment{starts: "challenged"}, true, "freed", trial.ErrRefused, []string{"stripe"},
		},
		"a slow capture": {
			&payment{settlesSlowly: true}, true, "sold", nil, []string{"stripe", "paypal"},
		},
		"confirm, with lost answers":   {&payment{losesAnswers: true}, true, "sold", nil, nil},
		"confirm, with forgotten keys": {&payment{losesAnswers: true, forgetsKeys: true}, true, "sold", nil, nil},
		"cancel, with forgotten keys":  {&payment{losesAnswers: true, forgetsKeys: true}, false, "freed", nil, nil},
		"confirm, after it lapsed":     {&payment{lapses: true}, true, "lapsed", trial.ErrMixed, nil},
		"cancel, after it lapsed":      {&payment{lapses: true}, false, "lapsed", nil, nil},
	} {
		for _, vendor := range catalogue.Vendors() {
			if c.only != nil && !slices.Contains(c.only, vendor) {
				continue
			}
			t.Run(vendor+"/"+name, func(t *testing.T) {
				p := c.payment
				p.state, p.made, p.answered, p.stored = "", 0, map[string]bool{}, map[string]reply{}
				mux := http.NewServeMux()
				vendors[vendor].model(p, mux)
				server := httptest.NewServer(mux)
				var out strings.Builder
				err := trial.Trial{
					Caller: shipped(t, vendor, server.URL), Service: vendor, Confirm: c.confirm, Attempts: 4, Out: &out,
					Work: steps.Work{Data: []byte(vendors[vendor].data)},
				}.Run(t.Context())
				server.Close()

				want := c.ends
				if vendor == "adyen" && !errors.Is(want, trial.ErrRefused) {
					want = trial.ErrNotKnown // only a report could end it
				}
				if !errors.Is(err, want) || p.state != c.books || p.made > 1 ||
					strings.Contains(out.String(), "s3cret") {
					t.Errorf(
						"got %v with %d %s, want %v with %s, and no secret:\n%s",
						err,
						p.made,
						p.state,
						want,
						c.books,
						&out,
					)
				}
			})
		}
	}
}

// startStripeMock returns the URL of Stripe's own mock server.
func startStripeMock(t *testing.T) string {
	kit.NeedsTool(t, "stripe-mock")
	mock := exec.CommandContext(t.Context(), "stripe-mock", "-http-addr", "127.0.0.1:0", "-https-addr", "127.0.0.1:0")
	output, err := mock.StdoutPipe()
	kit.Must(t, err)
	kit.Must(t, mock.Start())
	t.Cleanup(func() { _ = mock.Wait() }) // the test's context has killed it
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if address, found := strings.CutPrefix(lines.Text(), "Listening for HTTP at address: "); found {
			return "http://" + address
		}
	}
	t.Fatal("stripe-mock ended before it listened")
	return ""
}

// The mock keeps no state, but it refuses a request that Stripe's OpenAPI document does not allow.
func TestStripesMockAcceptsEachRequest(t *testing.T) {
	caller := shipped(t, "stripe", startStripeMock(t))
	statuses := map[string]int{}
	caller.Observe = func(e catalogue.Exchange) { statuses[e.Name] = e.Status }
	service := &steps.ServiceCall{Name: "stripe", Work: steps.Work{
		Data: []byte(
			`{"amount": 4200, "currency": "eur", "payment_method": "pm_card_visa", "metadata": {"order": "17"}}`,
		),
		Terms: []byte(`{"amount_to_capture": 3000}`),
	}}
	call := func(step steps.Step, pending string) steps.Result {
		service.Request = pending
		return caller.Call(t.Context(), steps.Call{InferiorID: "urn:btp:steps:a:0", Step: step, Service: service})
	}
	service.Work.Offer = call(steps.Prepare, "").Offer
	kit.Contains(t, string(service.Work.Offer), `"id":"pi_`)
	for _, result := range []steps.Result{
		call(steps.Prepare, "await"), call(steps.Confirm, ""), call(steps.Cancel, ""),
	} {
		kit.Contains(t, result.Rule, ", rule ")
	}
	kit.Equal(
		t,
		"the statuses",
		statuses,
		map[string]int{"prepare": 200, "await": 200, "confirm": 200, "cancel": 200, "inspect": 200},
	)

	service.Work.Data = []byte(`{"amount": 4200, "currency": "eur", "colour": "blue"}`)
	refusal := call(steps.Prepare, "")
	kit.Equal(t, "a parameter that Stripe does not know", refusal.Verdict, steps.Cancelled)
	kit.Contains(t, refusal.Error, "additional properties")
}
