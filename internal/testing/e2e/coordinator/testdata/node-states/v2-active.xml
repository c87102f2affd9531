<?xml version="1.0" encoding="UTF-8"?>
<btpst:node-information xmlns:btpst="urn:oasis:names:tc:BTP:1.0:node_state_information" xmlns:btp="urn:oasis:names:tc:BTP:1.0:core">
  <btpst:date-time>2026-12-25T00:04:10.56895903Z</btpst:date-time>
  <btpst:role>composer</btpst:role>
  <btpst:own-information>
    <btpst:trx-type>cohesion</btpst:trx-type>
    <btpst:own-identifier>urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy</btpst:own-identifier>
    <btpst:own-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://coordinator.test/btp</btp:binding-address>
    </btpst:own-address>
  </btpst:own-information>
  <btpst:information-as-superior>
    <btpst:S_state>G4</btpst:S_state>
    <btpst:inferiors-identifier>dropped</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
  </btpst:information-as-superior>
  <btpst:information-as-superior>
    <btpst:S_state>E1</btpst:S_state>
    <btpst:inferiors-identifier>prepared</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
    <btp:qualifiers>
      <offer xmlns="urn:temporal-btp:1" xmlns:btp="urn:oasis:names:tc:BTP:1.0:core" btp:must-be-understood="false">12</offer>
    </btp:qualifiers>
  </btpst:information-as-superior>
  <btpst:information-as-superior>
    <btpst:S_state>B1</btpst:S_state>
    <btpst:inferiors-identifier>enrolled</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
  </btpst:information-as-superior>
  <btpst:other-information>
    <snapshot xmlns="urn:temporal-btp:1"/>
  </btpst:other-information>
  <btpst:other-information>
    <detail xmlns="urn:temporal-btp:1">{"version":1,"revision":0,"id":"urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy","transactionId":"urn:btp:transaction:fb2eb859504f4fd8b91296a063dd760d.ykrkrg7ahrevgnefec6kua1jtd1iy","type":"cohesion","name":"trip","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://coordinator.test/btp"}],"began":"2026-12-25T00:04:10.273505099Z","deadline":"2076-12-12T00:04:10.273505099Z","inferiors":[{"id":"dropped","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy"}],"order":"cancel","report":"cancelled","promised":true,"dropped":true},{"id":"prepared","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy"}],"offer":["\u003coffer xmlns=\"urn:temporal-btp:1\" xmlns:btp=\"urn:oasis:names:tc:BTP:1.0:core\" btp:must-be-understood=\"false\"\u003e12\u003c/offer\u003e"],"report":"prepared","promised":true},{"id":"enrolled","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy"}]}],"budget":{"packed":698,"expanded":481,"samples":{"\u003coffer":"\u003coffer xmlns=\"urn:temporal-btp:1\" xmlns:btp=\"urn:oasis:names:tc:BTP:1.0:core\" btp:must-be-understood=\"false\"\u003e12\u003c/offer\u003e","address":"soap-http-1 http://service.test","id":"dropped","info":"urn:btp:superior:2c7745d6122d2ec4de49255aaed5dd18.ykrkrg7ahrevgnefec6kua1jtd1iy"}}}</detail>
  </btpst:other-information>
</btpst:node-information>
