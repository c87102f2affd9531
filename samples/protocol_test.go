package samples_test

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTheProtocolPageShowsMessagesThatWeRead(t *testing.T) {
	page, err := os.ReadFile("../docs/reference/protocol.md")
	kit.Must(t, err)
	var got []string
	for _, block := range regexp.MustCompile("(?s)```xml\n(.*?)```").FindAllSubmatch(page, -1) {
		messages, err := btpxml.Unmarshal(block[1], "")
		kit.Must(t, err)
		for _, m := range messages {
			got = append(got, m.String())
		}
	}
	want := []string{
		"CONFIRM [seat=12A]", "CONFIRMED",
		"BEGIN [business-key=order-1042]", "BEGUN & CONTEXT",
		"PREPARE_INFERIORS", "CANCEL_INFERIORS (1 Inferior)", "REQUEST_INFERIOR_STATUSES", "REQUEST_STATUS",
		"INFERIOR_STATUSES (1 Inferior)", "STATUS/active",
		"CONFIRM_TRANSACTION (1 Inferior)", "CANCEL_TRANSACTION",
		"TRANSACTION_CONFIRMED", "TRANSACTION_CANCELLED", `FAULT/invalid-inferior: no Inferior "urn:example:typo" is enrolled`,
		"CONTEXT_REPLY/related & ENROL & PREPARED [price=189.00, inferior-timeout=10m0s cancel]",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
