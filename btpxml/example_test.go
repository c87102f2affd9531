package btpxml_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/temporal-btp/btp/btpxml"
)

func ExampleMarshal() {
	data, err := btpxml.Marshal(btpxml.Message{Kind: btpxml.Prepare, InferiorID: "urn:example:flight"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s", btpxml.Indent(data))
	// Output:
	// <soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
	//   <soap:Body>
	//     <btp:messages xmlns:btp="urn:oasis:names:tc:BTP:1.0:core">
	//       <btp:prepare>
	//         <btp:inferior-identifier>urn:example:flight</btp:inferior-identifier>
	//       </btp:prepare>
	//     </btp:messages>
	//   </soap:Body>
	// </soap:Envelope>
}

func ExampleUnmarshal() {
	msgs, err := btpxml.Unmarshal([]byte(`
		<confirm xmlns="urn:oasis:names:tc:BTP:1.0:core">
		  <inferior-identifier>urn:example:flight</inferior-identifier>
		  <qualifiers><seat xmlns="urn:example:air">12A</seat></qualifiers>
		</confirm>`), "text/xml")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(msgs[0], "for", msgs[0].InferiorID)
	// Output: CONFIRM [seat=12A] for urn:example:flight
}

func ExampleError() {
	_, err := btpxml.Unmarshal([]byte(`<begin xmlns="urn:oasis:names:tc:BTP:1.0:core">
		  <transaction-type>saga</transaction-type>
		</begin>`), "")
	if wrong, ok := errors.AsType[*btpxml.Error](err); ok {
		fmt.Printf("FAULT/%s, %v\n", wrong.Fault, wrong)
	}
	// Output: FAULT/general, line 2: <transaction-type> is "saga"; it must be one of atom, cohesion
}

func ExampleAddToHeader() {
	reply := []byte(`<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/">
		  <Body><booked xmlns="urn:example:air"/></Body>
		</Envelope>`)
	reply, err := btpxml.AddToHeader(reply, "text/xml",
		btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: "urn:example:trip", Completion: btpxml.Completed})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(btpxml.Unmarshal(reply, "text/xml"))
	// Output: [CONTEXT_REPLY/completed] <nil>
}
