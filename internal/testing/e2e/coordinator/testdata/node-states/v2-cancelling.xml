<?xml version="1.0" encoding="UTF-8"?>
<btpst:node-information xmlns:btpst="urn:oasis:names:tc:BTP:1.0:node_state_information" xmlns:btp="urn:oasis:names:tc:BTP:1.0:core">
  <btpst:date-time>2026-12-25T00:04:10.526455386Z</btpst:date-time>
  <btpst:role>coordinator</btpst:role>
  <btpst:own-information>
    <btpst:trx-type>atom</btpst:trx-type>
    <btpst:own-identifier>urn:btp:superior:7764da43a678993f9dc6a47f23fbd67c.jvli43tkv4blhjn4j543na1jtd1iy</btpst:own-identifier>
    <btpst:own-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://coordinator.test/btp</btp:binding-address>
    </btpst:own-address>
  </btpst:own-information>
  <btpst:information-as-superior>
    <btpst:S_state>G2</btpst:S_state>
    <btpst:inferiors-identifier>late</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:7764da43a678993f9dc6a47f23fbd67c.jvli43tkv4blhjn4j543na1jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
  </btpst:information-as-superior>
  <btpst:other-information>
    <snapshot xmlns="urn:temporal-btp:1"/>
  </btpst:other-information>
  <btpst:other-information>
    <detail xmlns="urn:temporal-btp:1">{"version":1,"revision":0,"id":"urn:btp:superior:7764da43a678993f9dc6a47f23fbd67c.jvli43tkv4blhjn4j543na1jtd1iy","transactionId":"urn:btp:transaction:b3983a823947ac880b4805b9d46c3254.jvli43tkv4blhjn4j543na1jtd1iy","type":"atom","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://coordinator.test/btp"}],"began":"2026-12-25T00:04:10.336896251Z","deadline":"2076-12-12T00:04:10.336896251Z","inferiors":[{"id":"late","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:7764da43a678993f9dc6a47f23fbd67c.jvli43tkv4blhjn4j543na1jtd1iy"}],"order":"cancel","report":"prepared","promised":true,"delivery":{"kind":"cancel","since":"2026-12-25T00:04:10.428143981Z","due":"2026-12-25T00:04:11.361Z","attempts":1,"quiet":1}}],"request":"cancel-transaction","decision":"cancel","decided":"2026-12-25T00:04:10.428143981Z","reason":"the Terminator cancelled","budget":{"packed":297,"expanded":117,"samples":{"address":"soap-http-1 http://service.test","id":"late","info":"urn:btp:superior:7764da43a678993f9dc6a47f23fbd67c.jvli43tkv4blhjn4j543na1jtd1iy"}}}</detail>
  </btpst:other-information>
</btpst:node-information>
