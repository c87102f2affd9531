<?xml version="1.0" encoding="UTF-8"?>
<node-information xmlns="urn:oasis:names:tc:BTP:1.0:node_state_information" xmlns:btp="urn:oasis:names:tc:BTP:1.0:core">
  <date-time>2026-03-04T09:30:00+01:00</date-time>
  <role>sub-Coordinator</role>
  <own-information>
    <trx-type>atom</trx-type>
    <own-identifier>urn:example:package</own-identifier>
    <own-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://tours.example/btp</btp:binding-address>
    </own-address>
  </own-information>
  <information-as-inferior>
    <trx-type>cohesion</trx-type>
    <I_state>e1</I_state>
    <superiors-identifier>urn:example:trip</superiors-identifier>
    <superiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://agent.example/btp</btp:binding-address>
    </superiors-address>
  </information-as-inferior>
  <information-as-superior>
    <S_state>E2</S_state>
    <inferiors-identifier>urn:example:room</inferiors-identifier>
    <inferiors-address>
      <btp:binding-name>soap-http-1</btp:binding-name>
      <btp:binding-address>http://hotel.example/btp</btp:binding-address>
    </inferiors-address>
    <btp:qualifiers>
      <inferior-name xmlns="urn:oasis:names:tc:BTP:1.0:qualifiers"><inferior-name>Hôtel Müller</inferior-name></inferior-name>
    </btp:qualifiers>
  </information-as-superior>
  <other-information><snapshot xmlns="urn:temporal-btp:1"/></other-information>
  <ops:desk xmlns:ops="urn:example:ops">Zürich</ops:desk>
</node-information>
