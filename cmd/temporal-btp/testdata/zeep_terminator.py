"""Begins and confirms an empty atom with zeep, knowing only the WSDL. Prints the name of the last reply."""

import sys

import zeep
import zeep.wsa

wsdl, url = sys.argv[1:]
client = zeep.Client(wsdl, plugins=[zeep.wsa.WsAddressingPlugin()])  # type: ignore[no-untyped-call]
coordinator = client.create_service("{urn:temporal-btp:1:wsdl}SoapHttp1", url)  # type: ignore[no-untyped-call]

replies = coordinator.send(_value_1=[{"begin": {"transaction-type": "atom"}}])
begun = replies[0]["related-group"]["_value_1"][0]["begun"]
confirm = {"transaction-identifier": begun["transaction-identifier"], "report-hazard": True}
print(*coordinator.send(_value_1=[{"confirm-transaction": confirm}])[0])
