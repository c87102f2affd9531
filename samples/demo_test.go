package samples_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	temporal "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/cli/demo"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/samples/checkout"
)

// screen is a terminal that acts on what it is shown.
type screen struct {
	strings.Builder
	onLine func(line string)
}

func (s *screen) Write(line []byte) (int, error) {
	n, err := s.Builder.Write(line)
	if s.onLine != nil {
		s.onLine(string(line))
	}
	return n, err
}

// show runs a demo, which must stay within 100 columns and leave no file behind.
func show(ctx context.Context, t *testing.T, s *screen, o demo.Options) error {
	t.Helper()
	if o.TempDir == "" {
		o.TempDir = t.TempDir()
	}
	err := demo.Run(ctx, s, o)
	if left, _ := os.ReadDir(o.TempDir); len(left) > 0 {
		t.Errorf("the demo left %s behind", left[0].Name())
	}
	for line := range strings.Lines(s.String()) {
		if utf8.RuneCountInString(line) > 101 && !o.XML {
			t.Errorf("this line is too long:\n%s", line)
		}
	}
	return err
}

// wantInOrder looks for each text after the one before, whatever the spacing.
func (s *screen) wantInOrder(t *testing.T, texts ...string) {
	t.Helper()
	rest := strings.Join(strings.Fields(s.String()), " ")
	for _, text := range texts {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			t.Fatalf("%q is missing, or out of order, in\n%s", text, s)
		}
	}
}

func TestEachDemoShowsItsMessagesAndBooks(t *testing.T) {
	t.Parallel()
	want := map[string][]string{
		"travel": {
			"Agent ──▶ Trip PREPARE_INFERIORS", "Old Town Hotel PREPARE", "CANCELLED", "the plan changes", "CANCEL_INFERIORS 2 chosen",
			"CONFIRM_TRANSACTION 5 chosen, seat 12A", "Trip ──▶ Puffin Air CONFIRM", "Puffin Air flight $189.00 confirmed seat 12A",
		},
		"home-entertainment": {"System ◀── TV ENROL", "System ──▶ TV CONFIRM", "TV ──▶ Screen World CONFIRM", "LED 55 $540.00 confirmed"},
		"meeting":            {"Round 2", "Legal ENROL & CANCELLED hold Mon 10:00", "Round 2 ──▶ Design CONFIRM", "Organiser ──▶ Round 4 BEGIN", "The meeting is on Thu 11:00."},
		"supply-chain":       {"Supplier ──▶ Supply BEGIN", "Supply ──▶ Shipper PREPARE", "kept on file", "The parts come on Thursday."},
		"trading":            {"Trade ◀── Birch ENROL & PREPARED stock, $41.20", "Alder stock $41.35 lapsed"},
		"checkout":           {"Order ──▶ stock PREPARE", "The fraud review passes", "Parcelo van from Leeds $4.50 confirmed", "The order is sold"},
		"micropay":           {"messages, which leave", "560 confirmed", "560 × song $2.80 confirmed"},
	}
	for _, name := range demo.Names() {
		if name == "crash" {
			continue // It runs the program itself, so its test is in cmd/temporal-btp.
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &screen{}
			kit.Must(t, show(t.Context(), t, s, demo.Options{Name: name}))
			s.wantInOrder(t, append(want[name], "The books agree.", "Try next")...)
		})
	}
}

func TestTheCheckoutDemoSellsNothingAfterEachTrouble(t *testing.T) {
	t.Parallel()
	for why, trouble := range map[string]checkout.Trouble{
		"insufficient funds": {DeclinedCard: true}, "offer": {LapsedStock: true}, "could not be issued": {FailedTicket: true},
	} {
		t.Run(why, func(t *testing.T) {
			s := &screen{}
			kit.Must(t, show(t.Context(), t, s, demo.Options{Name: "checkout", Trouble: trouble}))
			s.wantInOrder(t, "The workflow fails", why, "500 points cancelled", "Nothing is sold", "The books agree.")
			err := show(t.Context(), t, s, demo.Options{Name: "travel", Trouble: trouble})
			kit.Contains(t, fmt.Sprint(err), "only the demo checkout")
		})
	}
}

func TestTheDemoShowsTheXMLOfEveryMessage(t *testing.T) {
	t.Parallel()
	// Between them, these decide by signal, by a client, and from a workflow.
	for _, name := range []string{"travel", "home-entertainment", "supply-chain"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &screen{}
			kit.Must(t, show(t.Context(), t, s, demo.Options{Name: name, XML: true}))
			s.wantInOrder(t, "CONFIRM_TRANSACTION", "<btp:confirm-transaction", "<btp:transaction-identifier>")
			if _, why, failed := strings.Cut(s.String(), "no XML can be shown"); failed {
				t.Errorf("a message has no XML%.200s", why)
			}
		})
	}
}

func TestAnUnknownDemoListsThoseThereAre(t *testing.T) {
	err := show(t.Context(), t, &screen{}, demo.Options{Name: "trvael"})
	if err == nil || !strings.Contains(err.Error(), "travel, home-entertainment, meeting, supply-chain, trading, micropay") {
		t.Errorf("got %v", err)
	}
}

func TestTheDemoFailsWhenTheBooksAreWrong(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := &screen{onLine: func(line string) {
		if !strings.Contains(line, "The organiser confirms") {
			return
		}
		books, _ := filepath.Glob(filepath.Join(dir, "*", "books-0.db"))
		db, err := sql.Open("sqlite", books[0]+"?_pragma=busy_timeout(10000)")
		kit.Must(t, err)
		_, err = db.Exec(`UPDATE books SET item = 'Sun 03:00'`)
		kit.Must(t, errors.Join(err, db.Close()))
	}}
	err := show(t.Context(), t, s, demo.Options{Name: "meeting", XML: true, TempDir: dir})
	if err == nil || !strings.Contains(err.Error(), "the books disagree with the outcome: Design has Sun 03:00") {
		t.Errorf("got %v", err)
	}
	s.wantInOrder(t, "BEGIN", "<btp:transaction-type>cohesion<", "CONFIRM_TRANSACTION", "<btp:qualified-inferiors-list>")
}

func TestAnInterruptedDemoSaysSo(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	s := &screen{onLine: func(line string) {
		if strings.Contains(line, "BEGIN") {
			interrupt()
		}
	}}
	if err := show(ctx, t, s, demo.Options{}); !errors.Is(err, demo.ErrInterrupted) {
		t.Errorf("got %v", err)
	}
}

func TestTheConsoleDemoLeavesTheDecisionToTheUser(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	hint := regexp.MustCompile(`--temporal (\S+) \\\s+(urn:\S+)`)
	s := &screen{onLine: func(line string) {
		if found := hint.FindStringSubmatch(line); found != nil {
			c, err := temporal.Dial(temporal.Options{HostPort: found[1], Logger: log.NewStructuredLogger(quiet)})
			kit.Must(t, err)
			defer c.Close()
			kit.Must(t, c.SignalWorkflow(ctx, found[2], "", btp.SignalConfirmTransaction, nil))
		} else if strings.Contains(line, "The console is up") {
			interrupt()
		}
	}}
	kit.Must(t, show(ctx, t, s, demo.Options{Console: true}))
	s.wantInOrder(t, "the decision is yours", "http://127.0.0.1:", "CONFIRM_TRANSACTION",
		"Kestrel Air flight $245.00 confirmed", "Puffin Air flight $189.00 confirmed", "costs $641.00. The books agree.")
}
