package coordinator

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// troubled serves peers that go wrong as their path says, until healed. Then they are the rig's service.
func (r *rig) troubled() (url string, heal func()) {
	healed := make(chan struct{})
	return serve(r.t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		select {
		case <-healed:
			r.service.ServeHTTP(w, request)
			return
		default:
		}
		_, _ = io.Copy(io.Discard, request.Body)
		switch trouble, _, _ := strings.Cut(request.URL.Path[1:], "/"); trouble {
		case "hang":
			select {
			case <-healed:
			case <-request.Context().Done():
			}
		case "401":
			w.WriteHeader(http.StatusUnauthorized)
		case "500":
			w.WriteHeader(http.StatusInternalServerError)
		case "redirect":
			http.Redirect(w, request, r.service.url, http.StatusTemporaryRedirect)
		case "garbage":
			fmt.Fprint(w, "<not xml")
		case "endless":
			for err := error(nil); err == nil; {
				_, err = w.Write([]byte(strings.Repeat(" ", 1<<16)))
			}
		}
	})), func() { close(healed) }
}

func TestTroubledPeersHoldUpNobody(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	url, heal := r.troubled()
	tx := r.begin(btpxml.Atom)
	var (
		ids     []string
		replies []btpxml.Message
	)
	for at := range scaled(150, 2000) {
		for _, trouble := range []string{"hang", "500"} {
			id := fmt.Sprint(trouble, "/", at)
			ids = append(ids, id)
			replies = append(replies, oneShot(url+"/"+id, tx.ID(), id))
		}
	}
	for batch := range slices.Chunk(append(replies, oneShot(r.service.url, tx.ID(), "sibling")), 1000) {
		r.post(batch...)
	}
	kit.Must(t, tx.Decide(r.ctx, btp.All()))
	r.service.hears("sibling", btpxml.Confirm)
	for at := range 5 {
		kit.Must(t, r.begin(btpxml.Atom, fmt.Sprint("a", at), fmt.Sprint("b", at)).Confirm(r.ctx, btp.All()))
	}
	kit.Eventually(t, "every failing peer has its last error, and the sibling has confirmed", func() bool {
		inferiors := r.status(tx).Inferiors
		return inferiors[len(ids)].Status == btpxml.StateConfirmed && !slices.ContainsFunc(inferiors, func(i btp.InferiorStatus) bool {
			return strings.HasPrefix(i.ID, "500") && !strings.Contains(i.Delivery.LastError, "500")
		})
	})
	heal()
	kit.Eventually(t, "all confirm", func() bool {
		kit.Must(t, r.gateway.Retry(r.ctx, tx.ID()))
		return r.status(tx).Outcome != ""
	})
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, ids...)
}

func TestAPeersFailureIsItsLastError(t *testing.T) {
	r := newRig(t)
	url, heal := r.troubled()
	want := map[string]string{"401": "401", "500": "500", "redirect": "307", "garbage": "line 1", "endless": "limit"}
	tx := r.begin(btpxml.Atom)
	for trouble := range want {
		r.post(oneShot(url+"/"+trouble, tx.ID(), trouble))
	}
	kit.Must(t, tx.Decide(r.ctx, btp.All()))
	var inferiors []btp.InferiorStatus
	kit.Eventually(t, "each has failed", func() bool {
		inferiors = r.query(tx).Inferiors
		return !slices.ContainsFunc(inferiors, func(i btp.InferiorStatus) bool { return i.Delivery.LastError == "" })
	})
	for _, inferior := range inferiors {
		kit.Contains(t, inferior.Delivery.LastError, want[inferior.ID])
		r.service.heardOnly(inferior.ID)
	}
	heal()
	r.ends(tx, btp.Confirmed)
}

func TestAResponseSpeaksOnlyForItsOwnInferiors(t *testing.T) {
	r := newRig(t)
	r.service.script("rival", btpxml.Prepare, silence)
	tx := r.begin(btpxml.Cohesion, "rival")
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		carrier.WriteMessages(w, []btpxml.Message{
			report(btpxml.Cancelled, tx.ID(), "rival"), report(btpxml.Prepared, tx.ID(), "loud"),
			{Kind: btpxml.CancelTransaction, TransactionID: tx.TransactionID()},
		})
	}))
	r.post(enrolAt(url, tx.ID(), "loud"))
	r.signal(tx, btp.SignalPrepareInferiors, nil)
	kit.Eventually(t, "its own vote counts", func() bool { return r.query(tx).Inferiors[1].Status == btpxml.StatePrepared })
	status := r.query(tx)
	kit.Equal(t, "the transaction", status.State, btpxml.StateActive)
	kit.Equal(t, "the rival", status.Inferiors[0].Status, btpxml.StatePreparing)
}
