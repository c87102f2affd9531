# The provider of provider.go. It only receives a capture or a void, and tells the shop's webhook what came of it.
payments:
  url: http://127.0.0.1:7291
  headers: {Idempotency-Key: "{$key}"}
  prepare:
    call: POST /payments
    body: {cents: "{$data.cents}"}
    offer: {payment: $body.id}
    answers:
      - {status: 201, body: {state: authorised}, is: held}
  confirm:
    call: POST /payments/{payment}/capture
    answers:
      - {status: 202, is: pending}
  cancel:
    call: POST /payments/{payment}/void
    answers:
      - {status: 202, is: pending}
