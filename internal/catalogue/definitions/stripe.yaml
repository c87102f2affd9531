# Stripe: a card payment with manual capture, through the PaymentIntents API.
#
# It is written from Stripe's documentation and OpenAPI document. It has met only a model and Stripe's mock server,
# never the live service, so try it with a test key before you rely on it.
#
# data:  the parameters of a new PaymentIntent, with at least amount, currency and payment_method
# terms: the parameters of the capture, such as amount_to_capture
stripe:
  url: https://api.stripe.com
  auth:
    bearer: {env: STRIPE_SECRET_KEY}
  encoding: form
  headers:
    Idempotency-Key: "{$key}"
  # An authorisation lasts 7 days at most, unless it is extended. The offer's expires may be sooner.
  holdFor: 6d23h

  prepare:
    call: POST /v1/payment_intents
    body:
      ...: "{$data}"
      confirm: true
      capture_method: manual
      payment_method_types: [card]
      expand: [latest_charge]
    offer: &offer
      id: $body.id
      capturable: $body.amount_capturable
      expires: $body.latest_charge.payment_method_details.card.capture_before
    answers:
      - &authorised {status: 200, body: {status: requires_capture}, is: held}
      - &captured {status: 200, body: {status: succeeded}, is: confirmed}
      - &released {status: 200, body: {status: canceled}, is: cancelled}
      - &unfinished
        status: 200
        body: {status: [requires_action, requires_confirmation, requires_payment_method]}
        then: cancel
        reason: the payment cannot be authorised without the customer
      - {status: 200, body: {status: processing}, then: await}
      # An idempotency_error is not among these: it means that an earlier request has run.
      - status: [400, 402]
        body: {error.type: [card_error, invalid_request_error]}
        is: cancelled
        reason: $body.error.message

  # Stripe stores an answer under its key, even a 500, so after a failure only a look can tell what happened.
  confirm:
    call: POST /v1/payment_intents/{id}/capture
    body: "{$terms}"
    answers:
      - *captured
      - {status: [200, 400, 402, 500], then: inspect, reason: $body.error.message}

  cancel:
    call: POST /v1/payment_intents/{id}/cancel
    answers:
      - *released
      - {status: [200, 400, 500], then: inspect, reason: $body.error.message}

  requests:
    await:
      call: GET /v1/payment_intents/{id}?expand[]=latest_charge
      offer: *offer
      answers:
        - *authorised
        - *captured
        - *released
        - *unfinished
        - &processing {status: 200, body: {status: processing}, is: pending}
    inspect:
      call: GET /v1/payment_intents/{id}
      answers:
        - *captured
        - *processing
        - {status: 200, body: {status: [canceled, requires_payment_method]}, is: cancelled}
        - {status: 200, body: {status: [requires_capture, requires_action, requires_confirmation]}, is: held}
