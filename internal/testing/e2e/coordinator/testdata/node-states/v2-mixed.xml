<?xml version="1.0" encoding="UTF-8"?>
<btpst:node-information xmlns:btpst="urn:oasis:names:tc:BTP:1.0:node_state_information" xmlns:btp="urn:oasis:names:tc:BTP:1.0:core">
  <btpst:date-time>2026-12-25T00:04:10.596738928Z</btpst:date-time>
  <btpst:role>coordinator</btpst:role>
  <btpst:own-information>
    <btpst:trx-type>atom</btpst:trx-type>
    <btpst:own-identifier>urn:btp:superior:093cc5e310c9a089046187acf9deda66.hsj3elknkdgu2ndbiuzht61jtd1iy</btpst:own-identifier>
    <btpst:own-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://coordinator.test/btp</btp:binding-address>
    </btpst:own-address>
  </btpst:own-information>
  <btpst:information-as-superior>
    <btpst:S_state>R2</btpst:S_state>
    <btpst:inferiors-identifier>contrary</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:093cc5e310c9a089046187acf9deda66.hsj3elknkdgu2ndbiuzht61jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
  </btpst:information-as-superior>
  <btpst:information-as-superior>
    <btpst:S_state>F1</btpst:S_state>
    <btpst:inferiors-identifier>late</btpst:inferiors-identifier>
    <btpst:inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://service.test</btp:binding-address>
      <btp:additional-information>urn:btp:superior:093cc5e310c9a089046187acf9deda66.hsj3elknkdgu2ndbiuzht61jtd1iy</btp:additional-information>
    </btpst:inferiors-address>
  </btpst:information-as-superior>
  <btpst:other-information>
    <snapshot xmlns="urn:temporal-btp:1"/>
  </btpst:other-information>
  <btpst:other-information>
    <detail xmlns="urn:temporal-btp:1">{"version":1,"revision":0,"id":"urn:btp:superior:093cc5e310c9a089046187acf9deda66.hsj3elknkdgu2ndbiuzht61jtd1iy","transactionId":"urn:btp:transaction:ca3f23eed86a8346ed896d305aa30edc.hsj3elknkdgu2ndbiuzht61jtd1iy","type":"atom","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://coordinator.test/btp"}],"began":"2026-12-25T00:04:10.284877611Z","deadline":"2076-12-12T00:04:10.284877611Z","inferiors":[{"id":"contrary","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:093cc5e310c9a089046187acf9deda66.hsj3elknkdgu2ndbiuzht61jtd1iy"}],"order":"confirm","report":"cancelled","member":true,"promised":true},{"id":"late","addresses":[{"bindingName":"soap-http-1","bindingAddress":"http://service.test","additionalInformation":"urn:btp:superior:093cc5e310c9a089046187acf9deda66.hsj3elknkdgu2ndbiuzht61jtd1iy"}],"order":"confirm","report":"prepared","member":true,"promised":true,"delivery":{"kind":"confirm","since":"2026-12-25T00:04:10.428073506Z","due":"2026-12-25T00:04:11.289Z","attempts":1,"quiet":1}}],"request":"confirm-transaction","decision":"confirm","decided":"2026-12-25T00:04:10.428073506Z","reason":"every member of the confirm-set was prepared","budget":{"packed":368,"expanded":238,"samples":{"address":"soap-http-1 http://service.test","id":"contrary","info":"urn:btp:superior:093cc5e310c9a089046187acf9deda66.hsj3elknkdgu2ndbiuzht61jtd1iy"}}}</detail>
  </btpst:other-information>
</btpst:node-information>
