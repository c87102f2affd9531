package coordinator

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// The steps of these tests have secrets in a header and in a URL.
const (
	hotelPassword = "open-sesame"
	hotelAPIKey   = "key-in-the-url"
)

func (h *restHotel) stepsJSON(name string) string {
	return fmt.Sprintf(`{"name": %q, "http": {
		"prepare": {"url": "%s?key=%s", "headers": {"Authorization": "Bearer %s"}},
		"confirm": {"url": "%[2]s/{id}/confirm"},
		"cancel": {"method": "DELETE", "url": "%[2]s/{id}"}}}`, name, h.url, hotelAPIKey, hotelPassword)
}

func atomJSON(inferiors ...string) string {
	return `{"type": "atom", "then": "confirm", "inferiors": [` + strings.Join(inferiors, ",") + `]}`
}

func TestOneAPIRequestRunsAnAtom(t *testing.T) {
	r := newAPIRig(t)
	h := r.restHotel()
	h.offer = `"cents": 9007199254740993, `
	request := atomJSON(h.stepsJSON("a"), h.stepsJSON("b"))
	first := r.call("/transactions", request, "Idempotency-Key", "order 1").done()
	again := r.call("/transactions", request, "Idempotency-Key", "order 1").done()
	for _, tx := range []api.Transaction{first, again} {
		kit.Equal(t, "the transaction", tx.ID, first.ID)
		kit.Equal(t, "the outcome", tx.Outcome, btp.Confirmed)
		kit.Contains(t, string(inferiorNamed(t, &tx, "a").Offer), "9007199254740993")
	}
	r.call("/transactions", atomJSON(h.stepsJSON("other")), "Idempotency-Key", "order 1").problem(http.StatusUnprocessableEntity, api.CodeRefused)
	kit.Equal(t, "the books", h.books(), map[string]int{"sold": 2})
}

func TestTheAPISaysWhyAStepRefusedAndShowsNoSecret(t *testing.T) {
	r := newAPIRig(t)
	h := r.restHotel()
	answer := r.call("/transactions", atomJSON(h.stepsJSON("modest"), r.restHotel().answers(steps.Prepare, http.StatusConflict).stepsJSON("greedy")))
	p := answer.problem(http.StatusConflict, api.CodeCancelled)
	kit.Contains(t, p.Detail, "no rooms")
	kit.Contains(t, inferiorNamed(t, p.Transaction, "greedy").Reason, "no rooms")

	path := pathOf(p.Transaction.ID)
	shown := answer.body + r.call(path, "").body + r.call(path+"/overview?messages=true", "").body + r.call(path+"/export", `{}`).body
	if strings.Contains(shown, hotelPassword) || strings.Contains(shown, hotelAPIKey) {
		t.Errorf("a secret shows in %s", shown)
	}
}

func TestStepsAndParticipantsShareATransactionOfTheAPI(t *testing.T) {
	r := newAPIRig(t)
	h := r.restHotel()
	outer := r.begin(btpxml.Atom, "participant")
	path := pathOf(outer.ID())
	for range 2 {
		added := r.call(path+"/inferiors", `{"inferiors": [`+h.stepsJSON("added")+`]}`).done()
		kit.Equal(t, "the Inferiors", len(added.Inferiors), 2)
	}
	under := r.call(path, "").done().Context
	inner := r.call("/transactions", fmt.Sprintf(`{"type": "atom", "under": %q, "then": "prepare", "inferiors": [%s]}`, under, h.stepsJSON("inner"))).done()
	kit.Equal(t, "the inner node's step", inner.Inferiors[0].Status, btpxml.StatePrepared)

	r.call(path+"/confirm", `{}`).done()
	r.service.told(btpxml.Confirm, "participant")
	r.call(path+"/inferiors", `{"inferiors": [`+h.stepsJSON("late")+`]}`).problem(http.StatusUnprocessableEntity, api.CodeRefused)
	kit.Equal(t, "the books", h.books(), map[string]int{"sold": 2})
}

func TestTheAPIReachesATransactionByAnyWorkflowID(t *testing.T) {
	r := newAPIRig(t)
	h := r.restHotel()
	order := named{r.rig, "orders/2026 ü?" + rand.Text()}.start(atomOf(steps.Prepare, h.inferior("hotel")))
	path := pathOf(order.id)
	xml, err := base64.StdEncoding.DecodeString(r.call(path, "").done().Context)
	kit.Must(t, err)
	contexts, err := btpxml.Unmarshal(xml, "")
	kit.Must(t, err)
	r.call(path+"/replies", repliesBody(t, oneShot(r.service.url, contexts[0].SuperiorID, "participant"))).done()
	r.call(path+"/inferiors", `{"inferiors": [`+h.stepsJSON("added")+`]}`).done()
	r.call(path+"/confirm", `{}`).done()
	r.service.told(btpxml.Confirm, "participant")
	kit.Equal(t, "the books", h.books(), map[string]int{"sold": 2})
}

func TestTheAPIRefusesStepsThatItsCallerMayNotRun(t *testing.T) {
	host := newRig(t)
	allowed, forbidden := host.restHotel(), host.restHotel()
	r := mountAPI(another(t, setup{worker: worker.Options{AllowPeers: []string{strings.Split(allowed.url, "/")[2]}}}))
	open := pathOf(r.begin(btpxml.Atom).ID())
	for inferior, field := range map[string]string{
		`{"activities": {"confirm": "Refund", "cancel": "Refund"}}`:    "inferiors[1].activities",
		forbidden.stepsJSON("b"):                                       "inferiors[1].http.prepare.url",
		strings.Replace(allowed.stepsJSON("b"), "cancel", "cancle", 1): "inferiors[1].http.cancle",
	} {
		list := allowed.stepsJSON("a") + "," + inferior
		kit.Equal(t, "the field", r.call("/transactions", atomJSON(list)).problem(http.StatusBadRequest, api.CodeRefused).Field, field)
		kit.Equal(t, "the field", r.call(open+"/inferiors", `{"inferiors": [`+list+`]}`).problem(http.StatusBadRequest, api.CodeRefused).Field, field)
	}
	kit.Equal(t, "the Inferiors", len(r.call(open, "").done().Inferiors), 0)
	kit.Equal(t, "the holds", len(allowed.books())+len(forbidden.books()), 0)
}

func TestAnAPIRequestWithNoKeyIsNotToBeRepeated(t *testing.T) {
	r := newAPIRig(t)
	h := r.restHotel()
	request := atomJSON(h.stepsJSON("a"), r.restHotel().answers(steps.Prepare, http.StatusServiceUnavailable).stepsJSON("b"))
	p := r.call("/transactions", request).problem(http.StatusServiceUnavailable, api.CodeNotKnown)
	kit.Contains(t, p.Detail, "would begin another")
	kit.Contains(t, p.Detail, p.Transaction.ID+"/confirm")
	kit.Contains(t, inferiorNamed(t, p.Transaction, "b").Delivery.LastError, "503")
}

func TestAGeneratedClientDrivesTheAPI(t *testing.T) {
	if os.Getenv("BTP_TEST_TOOLS") != "1" {
		t.Skip("set BTP_TEST_TOOLS=1 to run it with npm")
	}
	r := newAPIRig(t)
	h := r.restHotel()
	full := r.restHotel().answers(steps.Prepare, http.StatusConflict)
	dir := filepath.Join(t.TempDir(), "client")
	kit.Must(t, os.CopyFS(dir, os.DirFS("testdata/generated-client")))
	run := func(command ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", command, err, output)
		}
		return string(output)
	}
	run("npm", "install", "--silent", "--no-audit", "--no-fund", "--ignore-scripts")
	run("node_modules/.bin/openapi-typescript", r.base+api.Prefix+"/openapi.json", "--output", "schema.d.ts")
	run("node_modules/.bin/tsc", "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022", "drive.ts")
	kit.Equal(t, "the output", run("node", "drive.js", r.base+api.Prefix, h.url, full.url), `offers: small prepared, large prepared
no selection: refused inferiors
selection: confirmed
status: confirmed
full: cancelled cancelled
list: true
`)
	kit.Equal(t, "the books", h.books(), map[string]int{"freed": 1, "sold": 1})
	kit.Equal(t, "the terms", h.seen(steps.Confirm)[0].body, `{"floor":2}`)
}
