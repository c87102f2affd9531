package participant_test

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

const childVariable = "PARTICIPANT_TEST_VICTIM"

// childPlan is what a child process does until it reaches Stop, where it says its Inferior and waits to
// be killed.
type childPlan struct {
	Place   setup
	URL     string
	Context btpxml.Message
	Stop    string
}

func loseReplies(context.Context, ...btpxml.Message) error { return nil }

func runChild(plan string) error {
	var v childPlan
	if err := json.Unmarshal([]byte(plan), &v); err != nil {
		return err
	}
	db, err := sql.Open(v.Place.Driver, v.Place.DSN)
	if err != nil {
		return err
	}
	reach := func(point, id string) {
		if point == v.Stop {
			fmt.Println(id)
			_, _ = io.Copy(io.Discard, os.Stdin) // ends only if the test has died
			os.Exit(1)
		}
	}
	prepare := preparing(func(w *work) (offer, error) { reach("in Prepare", w.ID); return offer{}, nil })
	ctx := propagation.With(context.Background(), v.Context, loseReplies)
	s, err := participant.New(ctx, v.Place.config(db, v.URL, prepare, func(c *config) {
		c.Confirm = func(ctx context.Context, tx *sql.Tx, w *work) error {
			defer reach("in Confirm", w.ID)
			if v.Stop == "after Confirm's own commit" {
				defer reach(v.Stop, w.ID)
				defer func() { _ = tx.Commit() }()
			}
			return book("confirm")(ctx, tx, w)
		}
	}))
	if err != nil {
		return err
	}
	w, err := s.Join(ctx, order{}, participant.Key("k"))
	if err != nil {
		return err
	}
	reach("after Prepare", w.ID)
	if err := s.Decide(ctx, w.ID, btpxml.DecisionConfirm); err != nil {
		return err
	}
	reach("after Confirm", w.ID)
	return fmt.Errorf("%q was never reached", v.Stop)
}

// killAt kills a real process at a point in its work, and returns the service that starts in its place.
func killAt(t *testing.T, p setup, sup *superior, stop string) (*shop, string) {
	s := p.shop(t)
	s.Close()
	sup.down.Store(true)
	plan, err := json.Marshal(childPlan{p, s.url, sup.context(), stop})
	kit.Must(t, err)
	child := exec.Command(os.Args[0])
	child.Env = append(os.Environ(), childVariable+"="+string(plan))
	child.Stderr = os.Stderr
	_, err = child.StdinPipe()
	kit.Must(t, err)
	output, err := child.StdoutPipe()
	kit.Must(t, err)
	kit.Must(t, child.Start())
	id, err := bufio.NewReader(output).ReadString('\n')
	_, _ = child.Process.Kill(), child.Wait()
	kit.Must(t, err)
	s.start(t)
	return s, strings.TrimSpace(id)
}

func TestKillInPrepare(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s, id := killAt(t, p, newSuperior(t, btpxml.Atom), "in Prepare")
		if p.SQLOnly {
			kit.Equal(t, "rows", len(s.rows(t)), 0)
		} else {
			s.await(t, id, btpxml.StateCancelled)
		}
		kit.Equal(t, "books", s.books(t, id), p.unpreparedCancel())
	})
}

func TestKillBeforeTheReplyAndThenARetry(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		sup := newSuperior(t, btpxml.Atom)
		s, id := killAt(t, p, sup, "after Prepare")
		kit.Equal(t, "identifier", s.join(t, sup, "", participant.Key("k")), id)
		kit.Equal(t, "decision", sup.end(t, btpxml.ConfirmTransaction), btpxml.DecisionConfirm)
		kit.Equal(t, "books", s.books(t, id), "prepare confirm")
	})
}

func TestKillInConfirm(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s, id := killAt(t, p, newSuperior(t, btpxml.Atom), "in Confirm")
		if p.SQLOnly {
			s.await(t, id, btpxml.StatePrepared)
		} else {
			// An effect outside may have happened, so the decision has to stand, and finish unasked.
			errorContains(t, s.Decide(t.Context(), id, btpxml.DecisionCancel), "not possible")
			s.await(t, id, btpxml.StateConfirmed)
		}
		kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Confirmed)
		kit.Equal(t, "books", s.books(t, id), "prepare confirm")
	})
}

func TestKillAfterACallbackHasCommitted(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		s, id := killAt(t, p, newSuperior(t, btpxml.Atom), "after Confirm's own commit")
		kit.Equal(t, "answer", ask(t, s.url, btpxml.Confirm, id).Kind, btpxml.Hazard)
		kit.Equal(t, "books", s.books(t, id), "prepare confirm")
	})
}

func TestKillBeforeTheReport(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, p setup) {
		sup := newSuperior(t, btpxml.Atom)
		s, id := killAt(t, p, sup, "after Confirm")
		sup.receive(btpxml.Message{
			Kind: btpxml.Enrol, SuperiorID: sup.context().SuperiorID, InferiorID: id,
			InferiorAddresses: []btpxml.Address{btpxml.HTTPAddress(s.url)},
		})
		sup.down.Store(false)
		kit.Eventually(t, "CONFIRMED arrives", func() bool { return sup.inferiors()[0].Report == btpxml.Confirmed })
		kit.Equal(t, "books", s.books(t, id), "prepare confirm")
	})
}
