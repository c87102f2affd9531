# Adyen: a card payment with manual capture, through the Checkout API, version 71.
#
# It is written from Adyen's documentation. It has met only a model, never the live service, so try it with a test
# account before you rely on it. Put in your merchant account, and for live payments your own live URL.
#
# Adyen only receives a capture or a cancel, and tells your webhook what came of it. The webhook must report that:
#   CAPTURE, success            confirmed
#   CANCELLATION, success       cancelled
#   EXPIRE                      cancelled
#   AUTHORISATION               held on success, and otherwise cancelled; needed only while prepare is pending
# A CAPTURE or CANCELLATION without success, or a CAPTURE_FAILED, has a reason that a person should read.
#
# data: the fields of a new payment, with at least amount, paymentMethod and returnUrl
adyen:
  url: https://checkout-test.adyen.com/v71
  auth:
    header:
      name: X-API-Key
      value: {env: ADYEN_API_KEY}
  headers:
    Idempotency-Key: "{$key}"

  prepare:
    call: POST /payments
    body:
      ...: "{$data}"
      merchantAccount: &account YOUR_MERCHANT_ACCOUNT
      reference: "{$ref}"
      additionalData:
        ...: "{$data.additionalData}"
        manualCapture: "true"
    offer:
      pspReference: $body.pspReference
      reference: $body.merchantReference
    answers:
      - {status: 200, body: {resultCode: Authorised}, is: held}
      - {status: 200, body: {resultCode: [Refused, Cancelled, Error]}, is: cancelled, reason: $body.refusalReason}
      - {status: 200, body: {resultCode: [Received, Pending]}, is: pending}
      - {status: 200, body: {resultCode: PartiallyAuthorised}, then: cancel, reason: only a part was authorised}
      # The shopper is never shown the action in these answers, so the payment cannot go on.
      - status: 200
        body: {resultCode: [IdentifyShopper, ChallengeShopper, RedirectShopper, PresentToShopper]}
        is: cancelled
        reason: the payment cannot be authorised without the shopper
      # Error 704 says that the first request with this key has run, or is still running.
      - {body: {errorCode: "704"}, is: unknown, reason: $body.message}
      - {header: {Transient-Error: "true"}, is: unknown, reason: $body.message}
      - {status: [400, 422], body: {errorType: validation}, is: cancelled, reason: $body.message}

  confirm:
    call: POST /payments/{pspReference}/captures
    body:
      merchantAccount: *account
      reference: "{$ref}"
      amount: "{$data.amount}"
    answers: &received
      - {status: 201, body: {status: received}, is: pending}
      - {status: 4xx, body: {errorCode: $present}, is: unknown, reason: $body.message}

  cancel:
    call: POST /payments/{pspReference}/cancels
    body:
      merchantAccount: *account
      reference: "{$ref}"
    answers: *received
