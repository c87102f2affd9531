"""Begins and confirms an empty atom with zeep, knowing only the WSDL. Prints the name of the last reply."""

import sys

import zeep  # type: ignore
import zeep.wsa  # type: ignore

wsdl, url = sys.argv[1:]
client = zeep.Client(wsdl, plugins=[zeep.wsa.WsAddressingPlugin()])
coordinator = client.create_service("{urn:temporal-btp:1:wsdl}SoapHttp1", url)

replies = coordinator.send(_value_1=[{"begin": {"transaction-type": "atom"}}])
begun = replies[0]["related-group"]["_value_1"][0]["begun"]
confirm = {"transaction-identifier": begun["transaction-identifier"], "report-hazard": True}
print(*coordinator.send(_value_1=[{"confirm-transaction": confirm}])[0])
