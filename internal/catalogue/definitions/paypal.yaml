# PayPal: an authorisation of an order, through the Orders and Payments APIs, version 2.
#
# It is written from PayPal's documentation and OpenAPI documents. It has met only a model, never the live service,
# so try it in the sandbox before you rely on it. For live payments, change both hosts to api-m.paypal.com.
#
# data:  {"order": ID}, for an order with one purchase unit and the intent AUTHORIZE, which the buyer has approved
# terms: the fields of the capture, such as amount
paypal:
  url: https://api-m.sandbox.paypal.com
  auth:
    oauth2:
      tokenUrl: https://api-m.sandbox.paypal.com/v1/oauth2/token
      clientId: {env: PAYPAL_CLIENT_ID}
      clientSecret: {env: PAYPAL_CLIENT_SECRET}
  headers:
    PayPal-Request-Id: "{$key}"
    Prefer: return=representation

  prepare:
    call: POST /v2/checkout/orders/{$data.order}/authorize
    body: {}
    offer:
      authorization: $body.purchase_units[0].payments.authorizations[0].id
      amount: $body.purchase_units[0].payments.authorizations[0].amount
      expires: $body.purchase_units[0].payments.authorizations[0].expiration_time
    answers:
      - status: [200, 201]
        body:
          purchase_units[0].payments.authorizations[0].status: CREATED
        is: held
      - status: [200, 201]
        body:
          purchase_units[0].payments.authorizations[0].status: DENIED
        is: cancelled
        reason: PayPal denied the authorisation
      - status: [200, 201]
        body:
          purchase_units[0].payments.authorizations[0].id: $present
        then: inspect
      # ORDER_ALREADY_AUTHORIZED is not among these: that authorisation may be this transaction's, or another's.
      - status: [404, 422]
        body:
          details[0].issue:
            - ACTION_DOES_NOT_MATCH_INTENT
            - INSTRUMENT_DECLINED
            - INVALID_RESOURCE_ID
            - ORDER_NOT_APPROVED
            - PAYEE_ACCOUNT_RESTRICTED
            - PAYER_ACTION_REQUIRED
            - TRANSACTION_REFUSED
        is: cancelled
        reason: $body.details[0].issue

  confirm:
    call: POST /v2/payments/authorizations/{authorization}/capture
    body:
      ...: "{$terms}"
      final_capture: true
    offer:
      capture: $body.id
    answers:
      - &completed {status: [200, 201], body: {status: [COMPLETED, PARTIALLY_REFUNDED, REFUNDED]}, is: confirmed}
      - &declined {status: [200, 201], body: {status: [DECLINED, FAILED]}, is: cancelled, reason: the capture failed}
      - {status: [200, 201], body: {status: PENDING}, then: await}
      - {status: 422, body: {"details[0].issue": AUTHORIZATION_ALREADY_CAPTURED}, is: confirmed}
      - &lapsed
        status: 422
        body:
          details[0].issue: [AUTHORIZATION_DENIED, AUTHORIZATION_EXPIRED, AUTHORIZATION_VOIDED]
        is: cancelled
        reason: $body.details[0].issue
      - {status: 422, is: unknown, reason: "$body.details[0].issue"}

  cancel:
    call: POST /v2/payments/authorizations/{authorization}/void
    answers:
      - {status: 204, is: cancelled}
      - {status: 200, body: {status: VOIDED}, is: cancelled}
      - *lapsed
      - {status: 422, then: inspect, reason: "$body.details[0].issue"}

  requests:
    inspect:
      call: GET /v2/payments/authorizations/{authorization}
      answers:
        - {status: 200, body: {status: CREATED}, is: held}
        - {status: 200, body: {status: PENDING}, is: pending}
        - {status: 200, body: {status: [CAPTURED, PARTIALLY_CAPTURED]}, is: confirmed}
        - {status: 200, body: {status: [DENIED, EXPIRED, VOIDED]}, is: cancelled}
    await:
      call: GET /v2/payments/captures/{capture}
      answers:
        - *completed
        - *declined
        - {status: 200, body: {status: PENDING}, is: pending}
