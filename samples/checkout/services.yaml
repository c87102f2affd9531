# The card service of the sample. It listens on a free port, whose URL takes the place of this one.
cards:
  url: https://cards.example
  headers: {Idempotency-Key: "{$key}"}
  prepare:
    call: POST /payments
    body: {cents: "{$data.cents}"}
    offer: {id: $body.id}
    answers:
      - {status: 200, body: {status: authorised}, is: held}
      - {status: 200, body: {status: declined}, is: cancelled, reason: $body.message}
  confirm:
    call: POST /payments/{id}/capture
    answers: [{status: 200, is: confirmed}]
  cancel:
    call: POST /payments/{id}/void
    answers: [{status: 200, is: cancelled}]
