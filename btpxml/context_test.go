package btpxml

import (
	"regexp"
	"testing"
	"time"
)

func TestAContextCutFromBegunStandsAlone(t *testing.T) {
	address := []Address{HTTPAddress("https://shop.example/btp")}
	context := Message{
		Kind: Context, Type: Cohesion, SuperiorID: "urn:example:superior", SuperiorAddresses: address,
		Qualifiers: Qualifiers{TransactionTimeLimit(time.Hour), NewQualifier("urn:example:air", "class", "economy")},
	}
	begun := Message{Kind: Begun, TransactionID: "urn:example:transaction", DeciderAddresses: address}
	reply := marshal(t, Message{Kind: RelatedGroup, Related: []Message{begun, context}})

	cut := regexp.MustCompile(`<btp:context[ >].*</btp:context>`).Find(reply)
	wantMessages(t, cut, "", context)
}
