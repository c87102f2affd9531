package btpxml

import (
	"fmt"
	"testing"
)

func benchmarkEnvelopes(b *testing.B, run func(b *testing.B, msgs []Message, data []byte)) {
	for _, count := range []int{1, 1000} {
		msgs := make([]Message, count)
		for i := range msgs {
			msgs[i] = Message{
				Kind: Prepared, SuperiorID: "urn:uuid:0d5c7a52-6f0e-4c1b-9a53-2f4f6f1f8e07",
				InferiorID:    fmt.Sprintf("urn:uuid:7be1c0de-41aa-4d0c-8c11-%012d", i),
				SenderAddress: new(HTTPAddress("http://hotel.example/btp")),
			}
		}
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			data := marshal(b, msgs...)
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			run(b, msgs, data)
		})
	}
}

func BenchmarkMarshal(b *testing.B) {
	benchmarkEnvelopes(b, func(b *testing.B, msgs []Message, _ []byte) {
		for b.Loop() {
			marshal(b, msgs...)
		}
	})
}

func BenchmarkUnmarshal(b *testing.B) {
	benchmarkEnvelopes(b, func(b *testing.B, _ []Message, data []byte) {
		for b.Loop() {
			if _, err := Unmarshal(data, "text/xml; charset=utf-8"); err != nil {
				b.Fatal(err)
			}
		}
	})
}
