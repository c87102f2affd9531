package coordinator

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// bookingJSON is an Inferior, spelt exactly as the second release did to make the key of a list.
func (h *restHotel) bookingJSON(data, token string) string {
	return fmt.Sprintf(`{"data":%s,"http":{"prepare":{"url":"%s","headers":{"Authorization":"Bearer %s"}},`+
		`"confirm":{"url":"%[2]s/{id}/confirm"},"cancel":{"method":"DELETE","url":"%[2]s/{id}"}}}`, data, h.url, token)
}

func listJSON(inferiors ...string) string {
	return `{"inferiors": [` + strings.Join(inferiors, ",") + `]}`
}

func TestAnHonestRepeatBooksOnce(t *testing.T) {
	r := newAPIRig(t)
	h := r.restHotel()
	room, roomAgain := h.bookingJSON(`{"nights":3,"beds":2}`, "old"), h.bookingJSON(`{"beds": 2.0, "nights": 3}`, "new")
	car, otherRoom := h.bookingJSON(`"car"`, "old"), h.bookingJSON(`{"nights":2,"beds":3}`, "old")

	first := r.call("/transactions", atomJSON(room, car), "Idempotency-Key", `a"b`).done()
	again := r.call("/transactions", atomJSON(car, roomAgain), "Idempotency-Key", `"a\"b"`).done()
	kit.Equal(t, "the transaction", again.ID, first.ID)
	for _, other := range []string{atomJSON(otherRoom, car), atomJSON(room), atomJSON(car, car)} {
		r.call("/transactions", other, "Idempotency-Key", `a"b`).problem(http.StatusUnprocessableEntity, api.CodeRefused)
	}
	kit.Equal(t, "the books", h.books(), map[string]int{"sold": 2})

	path := pathOf(r.call("/transactions", `{"type": "atom"}`).done().ID) + "/inferiors"
	for _, c := range []struct {
		list, key string
		want      int
	}{
		{listJSON(room, car), "", 2}, {listJSON(car, roomAgain), "", 2},
		{listJSON(room), "k", 3}, {listJSON(roomAgain), `"k"`, 3},
		{listJSON(room), "another", 4}, {listJSON(otherRoom), "", 5},
	} {
		kit.Equal(t, "the Inferiors after "+c.key+c.list, len(r.call(path, c.list, "Idempotency-Key", c.key).done().Inferiors), c.want)
	}
}

func TestKeysThatDifferGiveDifferentTransactions(t *testing.T) {
	r := newAPIRig(t)
	keyOf := map[string]string{}
	for _, key := range []string{"k", "k ", " k", "k\n", " ", "a\x01b", "a\x02b", "a\ufffdb", "a\rb", "a\nb"} {
		quoted, err := json.Marshal(key)
		kit.Must(t, err)
		id := r.call("/transactions", `{"type": "atom", "key": `+string(quoted)+`}`).done().ID
		if other, taken := keyOf[id]; taken {
			t.Errorf("%q and %q give one transaction", other, key)
		}
		keyOf[id] = key
		for _, c := range []*client.Client{r.inside, r.outside} {
			tx, err := c.Begin(r.ctx, btpxml.Atom, client.BeginOptions{Key: key})
			kit.Must(t, err)
			kit.Equal(t, fmt.Sprintf("the client's transaction for %q", key), tx.ID(), id)
		}
		kit.Contains(t, r.call("/transactions?key="+url.QueryEscape(key), "").body, id)
	}
}

// beginAsTheSecondRelease begins an atom under a key, and enlists one list for each purpose.
func (r *rig) beginAsTheSecondRelease(key string, lists map[string]string) string {
	begin := btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom, Qualifiers: btpxml.Qualifiers{btpxml.BusinessKey(key)}}
	r.begin(btpxml.Atom) // this makes the store's key
	unmarked, _ := identifier.KeyedTransactionID(begin, r.salt())
	start := payload.Start{
		Version: 2, Begin: &begin, TransactionID: identifier.NewStoreKey(r.salt()).TransactionID(unmarked, time.Time{}),
		Home: &protocol.Home{Addresses: []btpxml.Address{btpxml.HTTPAddress(r.url)}},
	}
	for purpose, inferior := range lists {
		inferiors, err := steps.ReadInferiors([]byte(listJSON(inferior)))
		kit.Must(r.t, err)
		listKey := fmt.Sprintf("%x", sha256.Sum256([]byte("["+inferior+"]"+purpose)))
		start.Requests = append(start.Requests, payload.Request{Enlist: &payload.Enlistment{Key: listKey, Inferiors: inferiors}, Trusted: true})
	}
	options := sdkclient.StartWorkflowOptions{ID: identifier.Locate(start.TransactionID), TaskQueue: r.queue}
	_, err := r.temporal.ExecuteWorkflow(r.ctx, options, payload.NodeWorkflow, payload.Pack(start))
	kit.Must(r.t, err)
	return options.ID
}

func TestARepeatOfWhatTheSecondReleaseStoredIsRecognised(t *testing.T) {
	r := newLenientAPIRig(t)
	h := r.restHotel()
	car, carAgain := h.bookingJSON(`{"a":1,"b":2}`, "old"), h.bookingJSON(`{"b":2,"a":1}`, "new")
	room, roomAgain := "{\"name\":\"M\ufffdller\","+car[1:], "{\"name\":\"M\xfcller\","+carAgain[1:]
	for _, c := range []struct{ stored, inBody, inHeader, first, again string }{
		{stored: "plain", inBody: `"plain"`, first: car, again: carAgain},
		{stored: "spaced", inBody: `"spaced "`, first: car, again: carAgain},
		{stored: "a\ufffdb", inBody: `"a\u0001b"`, first: car, again: carAgain},
		{stored: `"quoted"`, inBody: "null", inHeader: `"quoted"`, first: car, again: carAgain},
		{stored: "M\ufffdller-1", inBody: "\"M\xfcller-1\"", first: room, again: roomAgain},
	} {
		id := r.beginAsTheSecondRelease(c.stored, map[string]string{"begin": c.first, "enlist " + c.inHeader: c.first})
		body := `{"type": "atom", "key": ` + c.inBody + `, "inferiors": [` + c.again + `]}`
		kit.Equal(t, "the transaction of "+c.stored, r.call("/transactions", body, "Idempotency-Key", c.inHeader).done().ID, id)
		tx := r.call(pathOf(id)+"/inferiors", listJSON(c.again), "Idempotency-Key", c.inHeader).done()
		kit.Equal(t, "the Inferiors of "+c.stored, len(tx.Inferiors), 2)
	}
	found, err := r.gateway.FindByKey(r.ctx, "spaced ")
	kit.Must(t, err)
	kit.Equal(t, "the key that was stored", r.call(pathOf(found), "").done().Key, "spaced")
}

func TestATraceReachesAStepWithItsState(t *testing.T) {
	r := newAPIRig(t)
	h := r.restHotel()
	const trace, state = "4bf92f3577b34da6a3ce929d0e0e4736", "vendor=a b,other=1"
	tooLong := ",first=" + strings.Repeat("x", 250) + ",second=" + strings.Repeat("x", 250)
	r.call("/transactions", atomJSON(h.stepsJSON("a")), "traceparent", "00-"+trace+"-00f067aa0ba902b7-01", "tracestate", state+tooLong).done()
	header := h.seen(steps.Confirm)[0].header
	kit.Contains(t, header.Get("traceparent"), trace)
	kit.Equal(t, "the tracestate", header.Get("tracestate"), state+",first="+strings.Repeat("x", 250))
}
