package catalogue_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"
)

// The models below follow each vendor's documentation. They have not been compared with the live services.

const vendorSecret = "sk_test_s3cret0fTheModel"

// payment is the books of a model, which has at most one.
type payment struct {
	mu sync.Mutex
	// state is empty, held, challenged, settling, sold, freed or lapsed.
	state string
	made  int
	// starts is the state of a new payment, or "declined".
	starts string
	// settlesSlowly has a capture pass through settling, until it is asked for.
	settlesSlowly bool
	// lapses ends the hold as soon as it is made.
	lapses bool
	// losesAnswers drops the first answer on each route. forgetsKeys then takes the repeat for a new request.
	losesAnswers, forgetsKeys bool

	answered map[string]bool
	stored   map[string]reply
}

// route answers a request whose body has been read.
type route func(r *http.Request, body []byte) reply

// handle adds a route that needs the vendor's credential, and replays its answer to a repeated key.
func (p *payment) handle(
	mux *http.ServeMux,
	pattern string,
	access func(*http.Request, []byte) (allowed bool, key string),
	answer route,
) {
	mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		p.mu.Lock()
		defer p.mu.Unlock()
		allowed, key := access(r, body)
		result, replays := p.stored[key]
		switch {
		case !allowed:
			result = says(401, "{}")
		case !replays:
			result = answer(r, body)
		}
		if key != "" && r.Method == http.MethodPost && (!p.forgetsKeys || len(p.stored) == 0) {
			p.stored[key] = result
		}
		if p.lapses && p.state == "held" {
			p.state = "lapsed"
		}
		if p.losesAnswers && !p.answered[pattern] {
			result = lost
		}
		p.answered[pattern] = true
		result.write(w)
	})
}

// open makes the payment, unless it is declined.
func (p *payment) open(isManual bool) bool {
	if p.starts == "declined" {
		return false
	}
	p.made++
	if p.state = cmp.Or(p.starts, "held"); !isManual {
		p.state = "sold"
	}
	return true
}

func (p *payment) capture() bool {
	if p.state != "held" {
		return false
	}
	if p.state = "sold"; p.settlesSlowly {
		p.state = "settling"
	}
	return true
}

func (p *payment) void() bool {
	if p.state != "held" && p.state != "challenged" {
		return false
	}
	p.state = "freed"
	return true
}

// look returns the state, and lets a capture settle after that.
func (p *payment) look() string {
	state := p.state
	if state == "settling" {
		p.state = "sold"
	}
	return state
}

func stripeModel(p *payment, mux *http.ServeMux) {
	access := func(r *http.Request, _ []byte) (bool, string) {
		return r.Header.Get("Authorization") == "Bearer "+vendorSecret, r.Header.Get("Idempotency-Key")
	}
	intent := func(state string) reply {
		status := map[string]string{
			"held": "requires_capture", "challenged": "requires_action", "settling": "processing", "sold": "succeeded",
		}[state]
		return says(
			200,
			fmt.Sprintf(`{"id": "pi_1", "status": %q, "client_secret": "pi_1_s3cret"}`, cmp.Or(status, "canceled")),
		)
	}
	change := func(apply func() bool) route {
		return func(*http.Request, []byte) reply {
			if !apply() {
				return says(
					400,
					`{"error": {"type": "invalid_request_error", "code": "payment_intent_unexpected_state"}}`,
				)
			}
			return intent(p.state)
		}
	}
	p.handle(mux, "POST /v1/payment_intents", access, func(_ *http.Request, body []byte) reply {
		if form, _ := url.ParseQuery(string(body)); !p.open(form.Get("capture_method") == "manual") {
			return says(402, `{"error": {"type": "card_error", "message": "declined"}}`)
		}
		return intent(p.state)
	})
	p.handle(mux, "POST /v1/payment_intents/pi_1/capture", access, change(p.capture))
	p.handle(mux, "POST /v1/payment_intents/pi_1/cancel", access, change(p.void))
	p.handle(mux, "GET /v1/payment_intents/pi_1", access, func(*http.Request, []byte) reply { return intent(p.look()) })
}

func paypalModel(p *payment, mux *http.ServeMux) {
	access := func(r *http.Request, _ []byte) (bool, string) {
		return r.Header.Get("Authorization") == "Bearer s3cret-token", r.Header.Get("Paypal-Request-Id")
	}
	issue := func(name string) reply { return says(422, fmt.Sprintf(`{"details": [{"issue": %q}]}`, name)) }
	capture := func(status int, state string) reply {
		return says(
			status,
			fmt.Sprintf(
				`{"id": "C1", "status": %q}`,
				map[string]string{"settling": "PENDING", "sold": "COMPLETED"}[state],
			),
		)
	}
	p.handle(mux, "POST /v1/oauth2/token", func(r *http.Request, _ []byte) (bool, string) {
		_, password, _ := r.BasicAuth()
		return password == vendorSecret, ""
	}, func(*http.Request, []byte) reply { return token("s3cret-token", 32400) })
	p.handle(mux, "POST /v2/checkout/orders/O1/authorize", access, func(*http.Request, []byte) reply {
		if !p.open(true) {
			return issue("INSTRUMENT_DECLINED")
		}
		return says(201, `{"purchase_units": [{"payments": {"authorizations": [{"id": "A1", "status": "CREATED"}]}}]}`)
	})
	p.handle(mux, "POST /v2/payments/authorizations/A1/capture", access, func(*http.Request, []byte) reply {
		if !p.capture() {
			return issue(
				map[string]string{"sold": "AUTHORIZATION_ALREADY_CAPTURED", "lapsed": "AUTHORIZATION_EXPIRED"}[p.state],
			)
		}
		return capture(201, p.state)
	})
	p.handle(mux, "POST /v2/payments/authorizations/A1/void", access, func(*http.Request, []byte) reply {
		if !p.void() {
			return issue("PREVIOUSLY_VOIDED")
		}
		return says(200, `{"id": "A1", "status": "VOIDED"}`)
	})
	p.handle(mux, "GET /v2/payments/authorizations/A1", access, func(*http.Request, []byte) reply {
		return says(
			200,
			fmt.Sprintf(`{"status": %q}`, map[string]string{"freed": "VOIDED", "lapsed": "EXPIRED"}[p.state]),
		)
	})
	p.handle(
		mux,
		"GET /v2/payments/captures/C1",
		access,
		func(*http.Request, []byte) reply { return capture(200, p.look()) },
	)
}

func squareModel(p *payment, mux *http.ServeMux) {
	type creation struct {
		Key          string `json:"idempotency_key"`
		Autocomplete *bool  `json:"autocomplete"`
	}
	read := func(body []byte) (c creation) {
		_ = json.Unmarshal(body, &c) // only a new payment has these fields
		return c
	}
	access := func(r *http.Request, body []byte) (bool, string) {
		return r.Header.Get("Authorization") == "Bearer "+vendorSecret, read(body).Key
	}
	show := func(*http.Request, []byte) reply {
		status := cmp.Or(map[string]string{"held": "APPROVED", "sold": "COMPLETED"}[p.state], "CANCELED")
		return says(200, fmt.Sprintf(`{"payment": {"id": "P1", "status": %q}}`, status))
	}
	change := func(apply func() bool) route {
		return func(r *http.Request, body []byte) reply {
			if !apply() {
				return says(400, `{"errors": [{"category": "INVALID_REQUEST_ERROR", "code": "BAD_REQUEST"}]}`)
			}
			return show(r, body)
		}
	}
	p.handle(mux, "POST /v2/payments", access, func(r *http.Request, body []byte) reply {
		if auto := read(body).Autocomplete; !p.open(auto != nil && !*auto) {
			return says(
				402,
				`{"errors": [{"category": "PAYMENT_METHOD_ERROR", "detail": "declined"}]}`,
			)
		}
		return show(r, body)
	})
	p.handle(mux, "POST /v2/payments/P1/complete", access, change(p.capture))
	p.handle(mux, "POST /v2/payments/P1/cancel", access, change(p.void))
	p.handle(mux, "GET /v2/payments/P1", access, show)
}

func adyenModel(p *payment, mux *http.ServeMux) {
	access := func(r *http.Request, _ []byte) (bool, string) {
		return r.Header.Get("X-Api-Key") == vendorSecret, r.Header.Get("Idempotency-Key")
	}
	receive := func(apply func() bool) route {
		return func(*http.Request, []byte) reply {
			apply() // only a webhook tells what came of it
			return says(201, `{"pspReference": "M1", "paymentPspReference": "P1", "status": "received"}`)
		}
	}
	p.handle(mux, "POST /v71/payments", access, func(_ *http.Request, body []byte) reply {
		var request struct{ AdditionalData map[string]string }
		if json.Unmarshal(body, &request) != nil || !p.open(request.AdditionalData["manualCapture"] == "true") {
			return says(200, `{"pspReference": "P1", "resultCode": "Refused", "refusalReason": "declined"}`)
		}
		return says(200, `{"pspReference": "P1", "resultCode": "Authorised"}`)
	})
	p.handle(mux, "POST /v71/payments/P1/captures", access, receive(p.capture))
	p.handle(mux, "POST /v71/payments/P1/cancels", access, receive(p.void))
}
