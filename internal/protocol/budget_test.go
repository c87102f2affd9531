package protocol_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// payloadBytes leaves a tenth of Temporal's 2 MiB for what travels beside the node.
const payloadBytes = 1_900_000

func storedBytes(t *testing.T, n *protocol.Node) int {
	t.Helper()
	n.Compact()
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	kit.Must(t, json.NewEncoder(writer).Encode(n))
	kit.Must(t, writer.Close())
	return base64.StdEncoding.EncodedLen(packed.Len())
}

// noise makes text that compresses badly.
type noise struct {
	*rand.Rand
	alphabets []string
}

func (z noise) text(size int) string {
	var text strings.Builder
	for text.Len() < size-3 || text.Len() == 0 {
		switch alphabet := z.alphabets[z.IntN(len(z.alphabets))]; alphabet {
		case unicodeRunes:
			text.WriteRune([]rune{0x80 + z.Int32N(0x780), 0x800 + z.Int32N(0xC000), 0x10000 + z.Int32N(0xFFFFF)}[z.IntN(3)])
		default:
			text.WriteByte(alphabet[z.IntN(len(alphabet))])
		}
	}
	return text.String()
}

const (
	hexDigits    = "0123456789abcdef-"
	escaped      = `<>&"\`
	printable    = "ABCDEFGHIJKLMNOPQRSTUVWXYZghijklmnopqrstuvwxyz!#$%'()*+,./:;=?@[]^_`{|}~" + hexDigits + escaped
	unicodeRunes = "any rune"
)

// hostile shapes the Inferiors that fill a node.
type hostile struct {
	name      string
	alphabets []string
	// field is the size of each identifier and address part, and text that of each qualifier.
	field, addresses, text, qualifiers int
	// shared is how much of each text copies the first one, which the budget discounts.
	shared int
}

var hostiles = []hostile{
	{name: "tiny Inferiors", alphabets: []string{printable}, field: 8, addresses: 1},
	{name: "tiny addresses", alphabets: []string{printable}, field: 8, addresses: 8},
	{name: "tiny qualifiers", alphabets: []string{printable}, field: 8, addresses: 1, text: 5, qualifiers: 3},
	{name: "hex", alphabets: []string{hexDigits}, field: 100, addresses: 1, text: 1000, qualifiers: 2},
	{name: "ASCII", alphabets: []string{printable}, field: 500, addresses: 2, text: 4000, qualifiers: 2},
	{name: "what JSON escapes", alphabets: []string{printable, escaped}, field: 500, addresses: 8},
	{name: "Unicode", alphabets: []string{unicodeRunes}, field: 500, addresses: 2, text: 4000, qualifiers: 2},
	{name: "all at once", alphabets: []string{printable, printable, hexDigits, unicodeRunes}, field: 500, addresses: 8},
	{name: "far copies", alphabets: []string{printable, unicodeRunes}, field: 2000, addresses: 8, text: 5, qualifiers: 14, shared: 150},
}

// filler fills every part of a node that others can write to.
type filler struct {
	hostile
	noise
	node    *protocol.Node
	now     time.Time
	samples []string
}

func (f *filler) tick() time.Time {
	f.now = f.now.Add(time.Duration(f.Int64N(int64(time.Second))))
	return f.now
}

func (f *filler) places(count, size int) (addresses []btpxml.Address) {
	for range count {
		addresses = append(addresses, btpxml.Address{
			Binding: f.noise.text(size), Location: f.noise.text(size), Info: f.noise.text(size), Priority: f.IntN(1 << 31),
		})
	}
	return addresses
}

func (f *filler) notes() (qs btpxml.Qualifiers) {
	for at := range f.qualifiers {
		if at == len(f.samples) {
			f.samples = append(f.samples, f.noise.text(f.shared))
		}
		qs = append(qs, btpxml.NewQualifier("urn:x", fmt.Sprint("q", at), f.samples[at]+f.noise.text(f.hostile.text)))
	}
	return qs
}

// bulk returns a qualifier to propagate that is nearly as large as one may be.
func (f *filler) bulk() btpxml.Qualifiers {
	for size := btpxml.MaxQualifierBytes - 1024; ; size -= size / 20 {
		if q := btpxml.NewQualifier("urn:x", "bulk", f.noise.text(size)).Propagated(); len(q.String()) < btpxml.MaxQualifierBytes-1024 {
			return btpxml.Qualifiers{q}
		}
	}
}

func (f *filler) begin() {
	context := btpxml.Message{
		Kind: btpxml.Context, SuperiorID: f.noise.text(btpxml.MaxIdentifierBytes), Qualifiers: f.bulk(),
		SuperiorAddresses: f.places(btpxml.MaxAddresses, btpxml.MaxAddressBytes),
	}
	begin := btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Cohesion}
	f.node = protocol.Begin(f.now, identifier.TransactionID("full"), btpxml.Group(begin, context), protocol.Home{
		Addresses: at("home"), TimeLimit: 1000 * time.Hour,
	})
	f.node.Receive(f.now, btpxml.Message{Kind: btpxml.Enrolled, InferiorID: f.node.Up.ID})
}

func (f *filler) enrol() (refusal btpxml.Message) {
	for {
		if replies := f.node.Receive(f.tick(), btpxml.Message{
			Kind: btpxml.Enrol, SuperiorID: f.node.ID, InferiorID: f.noise.text(min(f.field, 500)) + fmt.Sprint(len(f.node.Inferiors)),
			InferiorAddresses: f.places(f.addresses, f.field), Qualifiers: f.notes(),
		}).Replies; len(replies) > 0 {
			return replies[0]
		}
	}
}

func (f *filler) vote() {
	for _, r := range f.node.Inferiors {
		hold := btpxml.InferiorTimeout(time.Duration(f.Int64N(1<<61)), btpxml.DecisionCancel)
		prepared := btpxml.Message{Kind: btpxml.Prepared, SuperiorID: f.node.ID, InferiorID: r.ID, DefaultIsCancel: f.IntN(2) == 0}
		prepared.Qualifiers = append(f.notes(), hold)
		f.node.Receive(f.tick(), prepared)
	}
}

func (f *filler) command(m btpxml.Message) {
	m.ReplyAddress = &f.places(1, btpxml.MaxAddressBytes)[0]
	f.node.Command(f.tick(), m)
}

// drop sends qualifiers with CANCEL_INFERIORS until they are refused.
func (f *filler) drop() {
	f.command(btpxml.Message{Kind: btpxml.PrepareInferiors, Qualifiers: f.bulk()})
	for _, r := range f.node.Inferiors[:min(len(f.node.Inferiors)/2, 40)] {
		f.command(btpxml.Message{Kind: btpxml.CancelInferiors, Inferiors: []btpxml.Item{{ID: r.ID, Qualifiers: f.bulk()}}})
	}
}

// fail ends the transaction with every delivery failing at a pace of its own.
func (f *filler) fail(t *testing.T) {
	f.node.Receive(f.tick(), btpxml.Message{Kind: btpxml.Cancel, InferiorID: f.node.Up.ID, Qualifiers: f.bulk()})
	for range 40 {
		f.command(btpxml.Message{Kind: btpxml.PrepareInferiors, Inferiors: []btpxml.Item{{ID: f.noise.text(btpxml.MaxIdentifierBytes)}}})
	}
	for round := range 12 {
		f.now = f.now.Add(time.Minute)
		var receipts []protocol.Receipt
		for _, send := range f.node.Outbox(f.tick(), func(protocol.Send) bool { return f.IntN(3) == 0 }) {
			receipts = append(receipts, protocol.Receipt{Link: send.Link, Kind: send.Message.Kind, Error: f.noise.text(10 + 300*(round/10))})
		}
		f.node.Delivered(f.now, receipts...)
	}
	for at, r := range f.node.Inferiors {
		if at < 40 || f.IntN(2) == 0 {
			f.node.Receive(f.tick(), btpxml.Message{Kind: btpxml.Hazard, SuperiorID: f.node.ID, InferiorID: r.ID, Level: btpxml.HazardMixed})
		}
		if at < 40 {
			kit.Must(t, f.node.Resolve(f.tick(), r.ID, f.noise.text(protocol.MaxNoteBytes)))
		}
	}
}

func TestAFullNodeFitsInOnePayload(t *testing.T) {
	for _, h := range hostiles {
		t.Run(h.name, func(t *testing.T) {
			f := &filler{hostile: h, noise: noise{rand.New(rand.NewPCG(1, 2)), h.alphabets}, now: start}
			f.begin()
			if refusal := f.enrol(); !strings.Contains(refusal.FaultText, "its limit of") {
				t.Fatalf("enrolment ended with %s", refusal)
			}
			f.vote()
			f.drop()
			f.fail(t)
			size := storedBytes(t, f.node)
			t.Logf("%d Inferiors take %d bytes", len(f.node.Inferiors), size)
			if size > payloadBytes {
				t.Errorf("the node takes %d bytes, past the %d that fit", size, payloadBytes)
			}
		})
	}
}
