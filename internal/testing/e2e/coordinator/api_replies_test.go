package coordinator

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func repliesBody(t *testing.T, m btpxml.Message) string {
	xml, err := btpxml.MarshalMessage(m)
	kit.Must(t, err)
	return fmt.Sprintf(`{"values": [%q]}`, base64.StdEncoding.EncodeToString(xml))
}

func TestTheAPITakesRepliesWithAServicesRightsOnly(t *testing.T) {
	r := newAPIRig(t)
	tx, other := r.begin(btpxml.Atom, "enrolled"), r.begin(btpxml.Atom)
	path := pathOf(tx.ID()) + "/replies"
	intoTemporal := r.service.enrol(tx.ID(), "workflow")
	intoTemporal.InferiorAddresses = []btpxml.Address{{Binding: btpxml.BindingTemporal, Location: payload.WorkflowPrefix + "payroll"}}
	for body, field := range map[string]string{
		`{}`:                 "values",
		`{"values": []}`:     "values",
		`{"values": [null]}`: "values[0]",
		`{"values": ["?"]}`:  "values",
		repliesBody(t, oneShot(r.service.url, other.ID(), "cached")):                                       "values",
		repliesBody(t, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.TransactionID()}): "values",
		repliesBody(t, intoTemporal): "values",
	} {
		kit.Equal(t, "the field for "+body, r.call(path, body).problem(http.StatusBadRequest, api.CodeRefused).Field, field)
	}
	kit.Equal(t, "the other's Inferiors", len(r.call(pathOf(other.ID()), "").done().Inferiors), 0)

	offer, err := btp.NewOffer(420)
	kit.Must(t, err)
	for range 2 {
		taken := r.call(path, repliesBody(t, oneShot(r.service.url, tx.ID(), "one-shot", offer))).done()
		kit.Equal(t, "the Inferiors", len(taken.Inferiors), 2)
		kit.Equal(t, "the offer", string(inferiorNamed(t, &taken, "one-shot").Offer), "420")
	}
	r.call(pathOf(tx.ID())+"/confirm", `{}`).done()
	r.service.told(btpxml.Confirm, "enrolled", "one-shot")

	late := r.call(path, repliesBody(t, oneShot(r.service.url, tx.ID(), "late"))).problem(http.StatusUnprocessableEntity, api.CodeRefused)
	kit.Equal(t, "the fault", late.Fault, btpxml.FaultWrongState)
}
