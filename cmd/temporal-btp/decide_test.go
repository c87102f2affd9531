package main

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/propagation"
)

func TestCohesionFromAShell(t *testing.T) {
	t.Parallel()
	tx := begin(t, "cohesion", "--name", "trip", "--time-limit", "2d")
	airline := enrol(t, tx, "airline", btpxml.NewQualifier("urn:air", "price", "420"))
	hotel, car, boat := enrol(t, tx, "hotel"), enrol(t, tx, "car"), enrol(t, tx, "boat")

	offers := command(t, "prepare", tx.ID, "airline", hotel.id).exits(t, exitDone).stdout.String()
	for _, row := range []string{`Deadline +in (2d00h|1d23h)`, `airline +prepared +price=420`, `hotel +prepared`, `car +active`} {
		if !regexp.MustCompile(row).MatchString(offers) {
			t.Errorf("no row %q in:\n%s", row, offers)
		}
	}
	command(t, "cancel", tx.ID, "boat", "--qualifier", `boat=<why xmlns="urn:sea">a=b</why>`).exits(t, exitDone)
	boat.ended(t, "CANCEL [why=a=b]")
	command(t, "status", tx.ID, "--exit-code").exits(t, exitNotKnown)

	for range 2 {
		done := command(t, "confirm", tx.ID, "airline", "hotel", "--qualifier", "airline={urn:air}seat=12A & <B>").exits(t, exitDone)
		holds(t, done.stdout.String(), "Outcome    confirmed")
	}
	airline.ended(t, "CONFIRM [seat=12A & <B>]")
	hotel.ended(t, "CONFIRM")
	car.ended(t, "CANCEL")
	command(t, "status", tx.TransactionID, "--exit-code").exits(t, exitDone)
	command(t, "cancel", tx.ID).refuses(t, "it was already confirmed, by ")
}

func TestAnUnclearSelectionDecidesNothing(t *testing.T) {
	t.Parallel()
	tx := begin(t, "cohesion")
	twin := enrol(t, tx, "twin")
	enrol(t, tx, "twin")
	enrol(t, tx, "")
	enrol(t, tx, twin.id)
	for _, c := range []struct {
		args []string
		want string
	}{
		{nil, "name the Inferiors to confirm, or pass --all"},
		{[]string{""}, "an argument is empty"},
		{[]string{"nobody"}, `no Inferior "nobody" is enrolled`},
		{[]string{"twin"}, `2 Inferiors answer to "twin"`},
		{[]string{twin.id}, "2 Inferiors answer to"},
		{[]string{"--all", "twin"}, "not both"},
		{[]string{"--all", "--qualifier", "id:" + twin.id + "={urn:x}a=b"}, "not among the Inferiors named"},
		{[]string{"id:" + twin.id, "--qualifier", "seat=12A"}, qualifierForms},
	} {
		command(t, append([]string{"confirm", tx.ID}, c.args...)...).refuses(t, c.want)
	}
	command(t, "cancel", tx.ID, "").refuses(t, "an argument is empty")
	if state := decoded[terminal.Tree](t, "status", tx.ID).State; state != btpxml.StateActive {
		t.Fatalf("the transaction is %s", state)
	}
	command(t, "confirm", tx.ID, "id:"+twin.id).exits(t, exitDone)
	twin.ended(t, "CONFIRM_ONE_PHASE")
}

func TestAnAtomConfirmsWhole(t *testing.T) {
	t.Parallel()
	tx := begin(t, "atom")
	a, b := enrol(t, tx, "a"), enrol(t, tx, "b")
	command(t, "confirm", tx.ID, "a").refuses(t, "name none")
	command(t, "confirm", tx.ID, "--qualifier", "a={urn:x}n=1").exits(t, exitDone)
	a.ended(t, "CONFIRM [n=1]")
	b.ended(t, "CONFIRM")
}

func TestCancelledHasItsExitCode(t *testing.T) {
	t.Parallel()
	tx := begin(t, "cohesion")
	enrol(t, tx, "willing")
	enrol(t, tx, "full").refuses.Store(true)
	holds(t, command(t, "confirm", tx.ID, "--all").exits(t, exitCancelled).stdout.String(), "Outcome    cancelled")
	command(t, "status", tx.ID, "--exit-code").exits(t, exitCancelled)

	if tree := decoded[terminal.Tree](t, "cancel", begin(t, "atom").ID); tree.Outcome != btp.Cancelled {
		t.Errorf("the outcome is %q", tree.Outcome)
	}
}

func TestBeginPrintsWhatComesNext(t *testing.T) {
	t.Parallel()
	tx := begin(t, "atom", "--key", t.Name()+time.Now().String())
	name, value, _ := strings.Cut(tx.Header, ": ")
	contexts, err := propagation.ReadHeader(http.Header{http.CanonicalHeaderKey(name): {value}}, propagation.ContextHeader)
	if err != nil || contexts[0].SuperiorID != tx.ID {
		t.Errorf("the header holds %v, %v", contexts, err)
	}

	first := begin(t, "atom", "--key", tx.ID)
	again := command(t, "begin", "atom", "--key", tx.ID).exits(t, exitDone).stdout.String()
	holds(t, again, first.ID, first.TransactionID, "BTP-Context: ", shared.URL)
}

func TestWrongCommandLines(t *testing.T) {
	t.Parallel()
	command(t, "begin", "saga").refuses(t, "usage: temporal-btp begin atom|cohesion")
	command(t, "begin", "atom", "--time-limit", "-1s").refuses(t, "such as 90s", "--help")
	command(t, "begin", "atom", "--under", "nothing").refuses(t, "neither a file nor a transaction")
	command(t, "confirm").refuses(t, "usage: temporal-btp confirm ID")
	command(t, "list", "--state", "odd").refuses(t, "is not a state")
	command(t, "begin", "atom", "--under", "").refuses(t, "empty")
	for _, name := range []string{"prepare", "confirm", "cancel", "status", "retry", "export"} {
		command(t, name, "urn:btp:superior:0").refuses(t, "no such transaction", "temporal-btp list")
		command(t, name, "").refuses(t, "an argument is empty")
	}
	launch(t, "", "confrim").refuses(t, "confirm")
}

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "90s": 90 * time.Second, "30d": 30 * day, "1d12h": 36 * time.Hour} {
		var d duration
		if err := d.Set(text); err != nil || time.Duration(d) != want {
			t.Errorf("%s is %v, %v", text, time.Duration(d), err)
		}
	}
	for _, text := range []string{"", "5", "d", "-1d", "1d-1h", "1.5d", "999999d", "99999d2000000h"} {
		if new(duration).Set(text) == nil {
			t.Errorf("%q was taken", text)
		}
	}
}
