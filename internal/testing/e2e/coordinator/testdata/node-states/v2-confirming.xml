<?xml version="1.0" encoding="UTF-8"?>
<btpst:node-information xmlns:btpst="urn:oasis:names:tc:BTP:1.0:node_state_information" xmlns:btp="urn:oasis:names:tc:BTP:1.0:core">
  <btpst:date-time>2026-12-25T00:04:10.661801954Z</btpst:date-time>
  <btpst:role>coordinator</btpst:role>
  <btpst:own-information>
    <btpst:trx-type>atom</btpst:trx-type>
    <btpst:own-identifier>urn:btp:superior:4f3ca7d16cf5f9791c73544df98d7aa6.exe5beythpw6bgrc5db3pc1jtd1iy</btpst:own-identifier>
    <btpst:own-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://coordinator.test/btp</btp:binding-address>
    </btpst:own-address>
  </btpst:own-information>
  <btpst:information-as-superior>
    <btpst:S_state>F2</btpst:S_state>
    <btpst:inferiors-identifier>done</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:4f3ca7d16cf5f9791c73544df98d7aa6.exe5beythpw6bgrc5db3pc1jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
  </btpst:information-as-superior>
  <btpst:information-as-superior>
    <btpst:S_state>F1</btpst:S_state>
    <btpst:inferiors-identifier>late</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:4f3ca7d16cf5f9791c73544df98d7aa6.exe5beythpw6bgrc5db3pc1jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
  </btpst:information-as-superior>
  <btpst:other-information>
    <snapshot xmlns="urn:temporal-btp:1"/>
  </btpst:other-information>
  <btpst:other-information>
    <detail xmlns="urn:temporal-btp:1">{"version":1,"revision":0,"id":"urn:btp:superior:4f3ca7d16cf5f9791c73544df98d7aa6.exe5beythpw6bgrc5db3pc1jtd1iy","transactionId":"urn:btp:transaction:2a668170ff9b98dcf2aa6871e6755901.exe5beythpw6bgrc5db3pc1jtd1iy","type":"atom","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://coordinator.test/btp"}],"began":"2026-12-25T00:04:10.331985176Z","deadline":"2076-12-12T00:04:10.331985176Z","inferiors":[{"id":"done","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:4f3ca7d16cf5f9791c73544df98d7aa6.exe5beythpw6bgrc5db3pc1jtd1iy"}],"order":"confirm","report":"confirmed","member":true,"promised":true},{"id":"late","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:4f3ca7d16cf5f9791c73544df98d7aa6.exe5beythpw6bgrc5db3pc1jtd1iy"}],"order":"confirm","report":"prepared","member":true,"promised":true,"delivery":{"kind":"confirm","since":"2026-12-25T00:04:10.456496678Z","due":"2026-12-25T00:04:11.387Z","attempts":1,"quiet":1}}],"request":"confirm-transaction","decision":"confirm","decided":"2026-12-25T00:04:10.456496678Z","reason":"every member of the confirm-set was prepared","budget":{"packed":350,"expanded":234,"samples":{"address":"soap-http-1 http://service.test","id":"done","info":"urn:btp:superior:4f3ca7d16cf5f9791c73544df98d7aa6.exe5beythpw6bgrc5db3pc1jtd1iy"}}}</detail>
  </btpst:other-information>
</btpst:node-information>
