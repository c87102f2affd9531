package protocol_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

var start = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

func at(name string) []btpxml.Address { return []btpxml.Address{btpxml.HTTPAddress(name)} }

func everything(protocol.Send) bool { return true }

var crowdID = identifier.TransactionID("crowd")

// crowd holds what many ordinary Inferiors say, each phase in an order of its own.
type crowd struct{ enrols, votes, confirms []btpxml.Message }

func newCrowd(size int) (c crowd) {
	random := rand.New(rand.NewPCG(1, 2))
	uuid := func() string {
		digits := fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64())
		return digits[:8] + "-" + digits[8:12] + "-" + digits[12:16] + "-" + digits[16:20] + "-" + digits[20:]
	}
	for number := range size {
		m := btpxml.Message{Kind: btpxml.Confirmed, SuperiorID: identifier.Locate(crowdID), InferiorID: "urn:uuid:" + uuid(), ConfirmReceived: true}
		c.confirms = append(c.confirms, m)
		m.Kind, m.ConfirmReceived = btpxml.Prepared, false
		m.Qualifiers = btpxml.Qualifiers{btpxml.NewQualifier("urn:example:market", "price", fmt.Sprintf("%.2f", 1000*random.Float64()))}
		c.votes = append(c.votes, m)
		m.Kind, m.InferiorAddresses = btpxml.Enrol, at("https://suppliers.example.com/btp/"+uuid())
		m.Qualifiers = btpxml.Qualifiers{btpxml.InferiorName(fmt.Sprint("supplier ", number))}
		c.enrols = append(c.enrols, m)
	}
	random.Shuffle(size, func(i, j int) { c.confirms[i], c.confirms[j] = c.confirms[j], c.confirms[i] })
	return c
}

// confirm runs an atom as a driver does, with a turn for each batch of messages.
func (c crowd) confirm(t testing.TB, batch int) *protocol.Node {
	n := protocol.Begin(start, crowdID, btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, protocol.Home{Addresses: at("home")})
	request := []btpxml.Message{{Kind: btpxml.ConfirmTransaction, TransactionID: crowdID, ReportHazard: true}}
	var waiting, replies []btpxml.Message
	for _, phase := range [][]btpxml.Message{c.enrols, request, c.votes, c.confirms} {
		for messages := range slices.Chunk(phase, batch) {
			response := n.Receive(start, messages...)
			polled := n.Poll(start, append(waiting, response.Waiting...)...)
			waiting, replies = polled.Waiting, append(append(replies, response.Replies...), polled.Replies...)
			n.Outbox(start, everything)
			n.Wake()
		}
	}
	if len(replies) != 1 || replies[0].Kind != btpxml.TransactionConfirmed || !n.Finished() {
		t.Fatalf("%d replies, of which the first are %v; finished: %t", len(replies), replies[:min(len(replies), 3)], n.Finished())
	}
	return n
}

func TestTenThousandOrdinaryInferiorsAreAdmitted(t *testing.T) {
	n := newCrowd(10_000).confirm(t, 100)
	for _, r := range n.Inferiors {
		if len(r.Offer) != 1 {
			t.Fatalf("the offer of %s was dropped", r.Name())
		}
	}
	size := storedBytes(t, n)
	t.Logf("they take %d bytes", size)
	if len(n.Inferiors) != 10_000 || size > payloadBytes {
		t.Errorf("%d Inferiors take %d bytes", len(n.Inferiors), size)
	}
}

func BenchmarkInferiors(b *testing.B) {
	for _, batch := range []int{100, 1} {
		for _, size := range []int{1000, 10_000} {
			b.Run(fmt.Sprintf("batch=%d/inferiors=%d", batch, size), func(b *testing.B) {
				c := newCrowd(size)
				for b.Loop() {
					c.confirm(b, batch)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size), "ns/Inferior")
			})
		}
	}
}
