# Every part of version 1 of the format. Each later release must read this file, and send the same requests for it.
# Add to it, but never change what is here.
version: 1

hotel:
  url: http://127.0.0.1:1/api/
  auth:
    basic: {user: shop, password: {env: CATALOGUE_TEST_SECRET}}
  holdFor: 1d12h
  headers: &headers
    Idempotency-Key: "{$key}"
    Api-Version: 2024-06-20
  prepare:
    call: POST /hôtels/{$data.hotel}/holds?ref={$ref}
    headers:
      X-Partner: {env: CATALOGUE_TEST_SECRET}
    body:
      ...: "{$data}"
      nights: 3
      rate: 10.50
      zip: 01234
      note: room for {$data.guests[0].name}, \{as booked}
      first: "{$data.guests[0]}"
      parking: "{$data.parking}"
      flight: "{$earlier.flight.number}"
    offer:
      id: $body.holds[0].id
      link: $header.Location
      expires: $body["valid.until"]
    answers:
      - {status: 2xx, body: {"holds[0].state": [held, kept], error: $absent}, is: held}
      - {status: [402, 409], header: {X-Reason: $present}, is: cancelled, reason: $header.X-Reason}
      - {status: 202, then: cancel, reason: it needs approval}
  confirm:
    call: PUT {link}/confirm
    body: "{$terms}"
    answers:
      - {status: 200, body: {booking: {paid: true}}, is: confirmed}
      - {status: 409, then: look}
  cancel:
    call: DELETE /holds/{id}
    answers:
      - {status: 204, is: cancelled}
  requests:
    look:
      call: GET /holds/{id}
      answers:
        - {status: 200, body: {cancelledAt: null}, is: pending}
        - {is: unknown}
---
points:
  url: http://127.0.0.1:1
  auth:
    header: {name: X-Key, value: {env: CATALOGUE_TEST_SECRET}}
  encoding: form
  do:
    call: POST /spend
    headers:
      <<: *headers
      Api-Version: "2"
    body: {...: "{$data}", kinds: [a, b]}
    answers:
      - {status: 201, is: confirmed}
  undo:
    call: POST /refund/{$ref}
    answers:
      - {status: 200, is: cancelled}

ticket:
  url: http://127.0.0.1:1
  auth:
    oauth2: {tokenUrl: "http://127.0.0.1:1/token", clientId: shop, clientSecret: {env: CATALOGUE_TEST_SECRET}, scope: a b}
  final:
    call: PUT /tickets/{$key}
    answers:
      - {status: 201, is: confirmed}
