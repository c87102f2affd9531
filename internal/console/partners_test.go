package console_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// The ways in which a partner behaves, as the paths that it is reached at.
const (
	obliging = "/obliging"
	contrary = "/contrary" // cancels when it is told to confirm
	dead     = "/dead"     // prepares, and then fails
)

// offers holds the qualifiers of PREPARED, by inferior-identifier.
var offers sync.Map

func servePartners(w http.ResponseWriter, r *http.Request) {
	orders, ok := carrier.ReadRequest(w, r, btpxml.MaxDocumentBytes)
	if !ok {
		return
	}
	var answers []btpxml.Message
	for _, order := range orders {
		answer := btpxml.Message{SuperiorID: strings.TrimPrefix(r.URL.RawQuery, "superior="), InferiorID: order.InferiorID}
		confirms := order.Kind == btpxml.Confirm || order.Kind == btpxml.ConfirmOnePhase
		switch {
		case order.Kind == btpxml.Prepare:
			offer, _ := offers.Load(order.InferiorID)
			answer.Kind = btpxml.Prepared
			answer.Qualifiers, _ = offer.(btpxml.Qualifiers)
		case r.URL.Path == dead:
			carrier.WriteError(w, http.StatusServiceUnavailable, "closed for maintenance")
			return
		case order.Kind == btpxml.Cancel, confirms && r.URL.Path == contrary:
			answer.Kind = btpxml.Cancelled
		case confirms:
			answer.Kind, answer.ConfirmReceived = btpxml.Confirmed, true
		default:
			continue
		}
		answers = append(answers, answer)
	}
	carrier.WriteMessages(w, answers)
}

// transaction is a node that a test has begun.
type transaction struct {
	rig
	t                 *testing.T
	id, transactionID string
	context           btpxml.Message
}

func (r rig) exchange(t *testing.T, messages ...btpxml.Message) []btpxml.Message {
	t.Helper()
	replies, err := r.gateway.Exchange(t.Context(), gateway.Inside, messages...)
	kit.Must(t, err)
	if at := slices.IndexFunc(replies, func(m btpxml.Message) bool { return m.Kind == btpxml.Fault }); at >= 0 {
		t.Fatal(replies[at])
	}
	return replies
}

func beginning(kind btpxml.TransactionType, name string, qualifiers ...btpxml.Qualifier) btpxml.Message {
	return btpxml.Message{Kind: btpxml.Begin, Type: kind, Qualifiers: append(qualifiers, btpxml.InferiorName(name))}
}

func (r rig) begin(t *testing.T, kind btpxml.TransactionType, name string, qualifiers ...btpxml.Qualifier) transaction {
	t.Helper()
	return r.beginWith(t, beginning(kind, name, qualifiers...))
}

func (r rig) beginWith(t *testing.T, request btpxml.Message) transaction {
	t.Helper()
	reply := r.exchange(t, request)[0]
	begun, _ := reply.Find(btpxml.Begun)
	context, _ := reply.Find(btpxml.Context)
	return transaction{r, t, context.SuperiorID, begun.TransactionID, context}
}

func (tx transaction) inner(name string) transaction {
	return tx.beginWith(tx.t, btpxml.Group(beginning(btpxml.Atom, name), tx.context))
}

func (tx transaction) enrolment(id, name, manner string) btpxml.Message {
	return btpxml.Message{
		Kind: btpxml.Enrol, SuperiorID: tx.id, InferiorID: id, Qualifiers: btpxml.Qualifiers{btpxml.InferiorName(name)},
		InferiorAddresses: []btpxml.Address{btpxml.HTTPAddress(partners.URL + manner + "?superior=" + tx.id)},
	}
}

func (tx transaction) enrol(name, manner string, offer ...btpxml.Qualifier) string {
	tx.t.Helper()
	id := freshID()
	offers.Store(id, btpxml.Qualifiers(offer))
	tx.exchange(tx.t, tx.enrolment(id, name, manner))
	return id
}

func (tx transaction) enrolCrowd(size int) {
	tx.t.Helper()
	crowd := make([]btpxml.Message, size)
	for at := range crowd {
		crowd[at] = tx.enrolment(fmt.Sprintf("urn:test:reader:%d", at), fmt.Sprintf("Reader %d", at), obliging)
	}
	for part := range slices.Chunk(crowd, 2500) {
		tx.exchange(tx.t, part...)
	}
}

func (tx transaction) act(action, body string) reply {
	tx.t.Helper()
	return tx.call(tx.t, about("/"+action, tx.id), body)
}

func (tx transaction) status() btp.Status {
	tx.t.Helper()
	record, err := tx.gateway.Load(tx.t.Context(), tx.id)
	kit.Must(tx.t, err)
	return record.Status()
}

// end waits until the workflow has closed, and checks how it left the Inferiors.
func (tx transaction) end(outcome btp.Outcome, inferiors ...btpxml.State) {
	tx.t.Helper()
	kit.Eventually(tx.t, "the outcome is "+string(outcome), func() bool { return tx.status().Outcome == outcome })
	var result btp.Result
	kit.Must(tx.t, tx.Client.GetWorkflow(tx.t.Context(), tx.id, "").Get(tx.t.Context(), &result))
	for at, want := range inferiors {
		if got := result.Inferiors[at]; got.Status != want {
			tx.t.Errorf("%s is %s, want %s", got.Name, got.Status, want)
		}
	}
}

func (r rig) mixed(t *testing.T, name string) transaction {
	t.Helper()
	tx := r.begin(t, btpxml.Atom, name)
	tx.enrol("Warehouse", obliging)
	tx.enrol("Carrier", contrary)
	r.exchange(t, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.transactionID})
	tx.end(btp.Mixed)
	return tx
}

// trip is a cohesion of two airlines, two hotels and a car firm, none of which has been asked to prepare.
func (r rig) trip(t *testing.T) (tx transaction, inferiors []string) {
	t.Helper()
	tx = r.begin(t, btpxml.Cohesion, "Trip to Lisbon", btpxml.TransactionTimeLimit(30*time.Minute))
	for at, firm := range [][4]string{
		{"Swift Air", "€212", "flight", "SW 418, 07:40"}, {"Gull Airways", "€189", "flight", "GU 92, 11:15"},
		{"Hotel Miradouro", "€465", "room", "double, 3 nights"}, {"Harbour Inn", "€390", "room", "twin, 3 nights"},
		{"Coast Cars", "€96", "car", "compact, 3 days"},
	} {
		inferiors = append(inferiors, tx.enrol(firm[0], obliging,
			btpxml.NewQualifier("urn:test:travel", "price", firm[1]), btpxml.NewQualifier("urn:test:travel", firm[2], firm[3]),
			btpxml.InferiorTimeout(time.Duration(35+5*at)*time.Minute, btpxml.DecisionCancel)))
	}
	return tx, inferiors
}
