# Square: a card payment with delayed capture, through the Payments API.
#
# It is written from Square's documentation. It has met only a model, never the live service, so try it in the
# sandbox before you rely on it. For live payments, change the host to connect.squareup.com.
#
# data: the fields of a new payment, with at least source_id and amount_money
square:
  url: https://connect.squareupsandbox.com/v2
  auth:
    bearer: {env: SQUARE_ACCESS_TOKEN}

  prepare:
    call: POST /payments
    body:
      ...: "{$data}"
      idempotency_key: "{$key}"
      autocomplete: false
      delay_action: CANCEL
      accept_partial_authorization: false
    offer:
      id: $body.payment.id
      amount: $body.payment.amount_money
      expires: $body.payment.delayed_until
    answers:
      - &approved {status: 200, body: {payment.status: APPROVED}, is: held}
      - &completed {status: 200, body: {payment.status: COMPLETED}, is: confirmed}
      - &ended {status: 200, body: {payment.status: [CANCELED, FAILED]}, is: cancelled}
      - {status: 200, body: {payment.status: PENDING}, then: inspect}
      # These two may be caused by an earlier request that has run.
      - status: 400
        body:
          errors[0].code: [IDEMPOTENCY_KEY_REUSED, CARD_TOKEN_USED]
        is: unknown
        reason: $body.errors[0].code
      - status: [400, 402]
        body:
          errors[0].category: [PAYMENT_METHOD_ERROR, INVALID_REQUEST_ERROR]
        is: cancelled
        reason: $body.errors[0].detail

  # These two take no key, so the repeat of one that has run may be refused. The payment itself says how it stands.
  confirm:
    call: POST /payments/{id}/complete
    body: {}
    answers:
      - *completed
      - &unclear {status: [200, 400, 402, 409], then: inspect, reason: "$body.errors[0].detail"}

  cancel:
    call: POST /payments/{id}/cancel
    answers:
      - *ended
      - *unclear

  requests:
    inspect:
      call: GET /payments/{id}
      answers:
        - *approved
        - *completed
        - *ended
        - {status: 200, body: {payment.status: PENDING}, is: pending}
