<?xml version="1.0" encoding="UTF-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <btp:messages xmlns:btp="urn:oasis:names:tc:BTP:1.0:core" xmlns:q="urn:oasis:names:tc:BTP:1.0:qualifiers">
      <btp:related-group>
        <btp:enrol>
          <btp:superior-identifier>urn:example:trip</btp:superior-identifier>
          <btp:response-requested>true</btp:response-requested>
          <btp:inferior-address priority="2">
            <btp:binding-name>soap-http-1</btp:binding-name>
            <btp:binding-address>http://hotel.example/btp</btp:binding-address>
            <btp:additional-information>desk 4</btp:additional-information>
          </btp:inferior-address>
          <btp:inferior-identifier>urn:example:room</btp:inferior-identifier>
          <btp:qualifiers>
            <q:inferior-name><q:inferior-name>Hôtel Müller</q:inferior-name></q:inferior-name>
          </btp:qualifiers>
        </btp:enrol>
        <btp:prepared>
          <btp:superior-identifier>urn:example:trip</btp:superior-identifier>
          <btp:inferior-identifier>urn:example:room</btp:inferior-identifier>
          <btp:qualifiers>
            <q:inferior-timeout>
              <q:timeout>3600</q:timeout>
              <q:intended-decision>cancel</q:intended-decision>
            </q:inferior-timeout>
          </btp:qualifiers>
        </btp:prepared>
      </btp:related-group>
      <btp:confirm-transaction>
        <btp:transaction-identifier>urn:example:decider</btp:transaction-identifier>
        <btp:qualified-inferiors-list>
          <btp:inferior-item>
            <btp:inferior-identifier>urn:example:flight</btp:inferior-identifier>
            <btp:qualifiers><air:seat xmlns:air="urn:example:air">12A</air:seat></btp:qualifiers>
          </btp:inferior-item>
        </btp:qualified-inferiors-list>
        <btp:report-hazard>true</btp:report-hazard>
      </btp:confirm-transaction>
    </btp:messages>
  </soap:Body>
</soap:Envelope>
