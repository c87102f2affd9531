package coordinator

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func identifiers(count int) []string {
	ids := make([]string, count)
	for at := range ids {
		ids[at] = uuid.New().URN()
	}
	return ids
}

// noise returns a qualifier that compresses badly.
func noise(name string, bytes int) btpxml.Qualifier {
	var text strings.Builder
	for text.Len() < bytes {
		text.WriteString(rand.Text())
	}
	return btpxml.NewQualifier("urn:noise", name, text.String())
}

func TestThousandsOfInferiorsInOneTransaction(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	ids := identifiers(scaled(3000, 10_000))
	tx := r.begin(btpxml.Cohesion)
	for batch := range slices.Chunk(ids, 1000) {
		r.enrol(tx, batch...)
	}
	offers, err := tx.Prepare(r.ctx, btp.All())
	kit.Must(t, err)
	kit.Equal(t, "offers", len(offers), len(ids))

	var paged []string
	pages := 0
	for from := 0; pages == 0 || from > 0; pages++ {
		page := r.query(tx, from)
		for _, inferior := range page.Inferiors {
			paged = append(paged, inferior.ID)
		}
		from = page.Next
	}
	kit.Equal(t, "more than one page", pages > 1, true)
	kit.Equal(t, "the pages hold every Inferior", slices.Equal(paged, ids), true)

	kit.Must(t, tx.Confirm(r.ctx, btp.Only(ids[1:]...)))
	result := r.ends(tx, btp.Confirmed)
	kit.Equal(t, "Inferiors in the result", len(result.Inferiors)+result.Omitted, len(ids))
	r.service.told(btpxml.Cancel, ids[0])
	r.service.told(btpxml.Confirm, ids[1:]...)
}

func TestRepeatedMessagesAndThenAConfirm(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a", "b")
	var senders errgroup.Group
	senders.SetLimit(16)
	for range scaled(300, 20_000) {
		senders.Go(func() error {
			code, replies, err := r.tryPost(r.url, report(btpxml.Prepared, tx.ID(), "a"))
			if err == nil && (code != http.StatusOK || replies != nil) {
				err = fmt.Errorf("PREPARED got %d %v", code, replies)
			}
			return err
		})
	}
	kit.Must(t, senders.Wait())
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.service.told(btpxml.Confirm, "a", "b")
	t.Logf("%d runs", len(r.runs.of(tx.ID())))
}

// fatten adds to a node's history and not to its state, so that it soon continues as new.
func (r *rig) fatten(tx *client.Transaction) {
	r.signal(tx, btp.SignalPrepareInferiors, make([]byte, 1<<20))
	r.signalReply(tx)
}

func TestNoMessageIsLostAcrossContinueAsNewOrCompletion(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	// Its repeats give each new run something to send at once.
	r.service.script("mute", btpxml.Prepare, silence)
	tx := r.begin(btpxml.Cohesion, "mute")
	r.signal(tx, btp.SignalPrepareInferiors, nil)
	var (
		mu                 sync.Mutex
		accepted, rejected []string
		ended              atomic.Bool
		streams            errgroup.Group
	)
	defer ended.Store(true)
	for range 4 {
		streams.Go(func() error {
			for last := false; !last; {
				last = ended.Load()
				id := rand.Text()
				code, replies, err := r.tryPost(r.url, oneShot(r.service.url, tx.ID(), id))
				if err != nil || code != http.StatusOK {
					return errors.Join(err, fmt.Errorf("ENROL got %d", code))
				}
				mu.Lock()
				if replies == nil {
					accepted = append(accepted, id)
				} else {
					rejected = append(rejected, id)
				}
				mu.Unlock()
			}
			return nil
		})
	}
	for len(r.runs.of(tx.ID())) <= scaled(2, 10) {
		r.fatten(tx)
	}
	r.signal(tx, btp.SignalCancelInferiors, btp.Request{Inferiors: btp.Only("mute")})
	r.signal(tx, btp.SignalConfirmTransaction, nil)
	result := r.ends(tx, btp.Confirmed)
	ended.Store(true)
	kit.Must(t, streams.Wait())
	kit.Equal(t, "Inferiors", len(result.Inferiors), len(accepted)+1)
	r.service.told(btpxml.Confirm, accepted...)
	for _, id := range rejected {
		// Only so many are sent CANCEL. The others would learn when they ask.
		if heard := r.service.kinds(id); slices.ContainsFunc(heard, func(kind btpxml.Kind) bool { return kind != btpxml.Cancel }) {
			t.Errorf("%s came too late, and heard %v", id, heard)
		}
	}
	t.Logf("%d enrolled and %d came too late, over %d runs", len(accepted), len(rejected), len(r.runs.of(tx.ID())))
}

func TestAFullTransactionNamesItsLimitsAndStillEnds(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	const bytes = 15 << 10
	tx := r.begin(btpxml.Cohesion)
	var ids []string
	for refusals := []btpxml.Message(nil); refusals == nil; {
		var messages []btpxml.Message
		for _, id := range identifiers(8) {
			ids = append(ids, id)
			messages = append(messages, r.service.enrol(tx.ID(), id, noise("label", bytes)))
		}
		refusals = r.post(messages...)
		for _, fault := range refusals {
			kit.Contains(t, fault.FaultText, "limit of")
			ids = slices.DeleteFunc(ids, func(id string) bool { return id == fault.InferiorID })
		}
	}
	var votes []btpxml.Message
	greedy, modest := btp.Selection{}, btp.Only(ids...)
	for at, id := range ids[:40] {
		votes = append(votes, report(btpxml.Prepared, tx.ID(), id, noise("offer", bytes)))
		greedy = greedy.With(id, noise("parting", bytes))
		if at < 1 {
			modest = modest.With(id, noise("parting", bytes))
		}
	}
	r.post(votes...)
	kit.Contains(t, r.status(tx).Inferiors[39].Delivery.LastError, "limit for offers")
	kit.Contains(t, refused(t, tx.Confirm(r.ctx, greedy), btpxml.FaultGeneral), "limit of")

	// The largest state has to pass through a new run, btp.Unresolved and a revival.
	r.service.script(ids[0], btpxml.Confirm, silence)
	kit.Must(t, tx.Decide(r.ctx, modest))
	for runs := len(r.runs.of(tx.ID())); len(r.runs.of(tx.ID())) == runs; {
		r.fatten(tx)
	}
	r.post(report(btpxml.Cancelled, tx.ID(), ids[0]))
	r.ends(tx, btp.Mixed)
	r.service.told(btpxml.Confirm, ids[1:]...)
	kit.Must(t, r.gateway.Resolve(r.ctx, tx.ID(), "", "refunded"))
}

func TestWhatCouldNotBeFinishedIsRefused(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	tx := r.begin(btpxml.Atom)
	var messages []btpxml.Message
	for at := range 128 {
		messages = append(messages, r.service.enrol(tx.ID(), fmt.Sprint(at), noise("label", 15<<10)))
	}
	code, _, err := r.tryPost(r.url, messages...)
	kit.Must(t, err)
	kit.Equal(t, "a request that no write can hold", code, http.StatusRequestEntityTooLarge)
	kit.Equal(t, "Inferiors", len(r.status(tx).Inferiors), 0)
	if fullSize {
		for first := 0; first < protocol.MaxInferiors; first += 1000 {
			ids := make([]string, 1000)
			for at := range ids {
				ids[at] = fmt.Sprint(first + at)
			}
			r.enrol(tx, ids...)
		}
		kit.Contains(t, r.answer(r.service.enrol(tx.ID(), "one more")).FaultText, fmt.Sprint("limit of ", protocol.MaxInferiors))
	}
	kit.Must(t, tx.Cancel(r.ctx))
}

func TestLargeWritesFromManyProcessesDoNotOutgrowATask(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a")
	var request payload.Request
	for range 50 {
		request.Messages = append(request.Messages, report(btpxml.Prepared, tx.ID(), "a", noise("offer", 15<<10)))
	}
	r.stop()
	var processes errgroup.Group
	const count = 9
	for range count {
		processes.Go(func() error {
			g := gateway.New(r.temporal, gateway.Options{})
			for {
				if _, err := g.Submit(r.ctx, tx.ID(), request); err == nil || r.ctx.Err() != nil {
					return err
				}
			}
		})
	}
	kit.Eventually(t, "all writes wait for the worker", func() bool { return r.taskFailer.updates.Load() > count })
	r.start()
	kit.Must(t, processes.Wait())
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
}

func TestOverloadIsRetryableAndLetsTheTerminatorIn(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a", "b")
	bulk := slices.Repeat([]btpxml.Message{report(btpxml.Prepared, tx.ID(), "a", btpxml.NewQualifier("urn:bulk", "bulk", strings.Repeat("x", 15<<10)))}, 200)
	r.stop()
	var (
		senders errgroup.Group
		shed    atomic.Bool
	)
	for range 9 {
		senders.Go(func() error {
			code, _, err := r.tryPost(r.url, bulk...)
			if code == http.StatusTooManyRequests {
				shed.Store(true)
			} else if code != http.StatusOK && code != http.StatusServiceUnavailable {
				return errors.Join(err, fmt.Errorf("got %d", code))
			}
			return err
		})
	}
	kit.Eventually(t, "a request is shed", shed.Load)
	senders.Go(func() error { return tx.Confirm(r.ctx, btp.All()) })
	r.start()
	kit.Must(t, senders.Wait())
	r.service.told(btpxml.Confirm, "a", "b")
}
