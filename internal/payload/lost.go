package payload

import (
	"cmp"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Settlement states the outcome of a lost transaction, or of one of its Inferiors.
type Settlement struct {
	InferiorID string          `json:"inferiorId,omitempty"`
	Outcome    btpxml.Decision `json:"outcome"`
	Note       string          `json:"note"`
}

// askerStatuses describes those who have sent messages to a lost node. An Inferior that contradicts the
// stated outcome is left out, since it shows as an enrolled one.
func askerStatuses(n *protocol.Node) (statuses []btp.InferiorStatus) {
	states := map[btpxml.Kind]btpxml.State{
		btpxml.Enrol: btpxml.StateEnrolling, btpxml.Prepared: btpxml.StatePrepared, btpxml.Confirmed: btpxml.StateConfirmed,
		btpxml.Cancelled: btpxml.StateCancelled, btpxml.Resign: btpxml.StateResigned, btpxml.Hazard: btpxml.StateHazard,
	}
	names := map[protocol.Party]string{protocol.FromTerminator: "the Terminator", protocol.FromSuperior: "its Superior"}
	for _, asker := range n.Loss.Askers {
		if n.Find(asker.ID) != nil {
			continue
		}
		status := btp.InferiorStatus{ID: asker.ID, Name: names[asker.Party], Status: btpxml.StateInaccessible, Address: asker.Address}
		if state, ok := states[asker.Said]; ok {
			status.Status = state
		}
		var facts []string
		if asker.Said != "" {
			facts = append(facts, "it has sent "+asker.Said.Name())
		}
		if asker.Party == protocol.FromTerminator {
			for _, set := range n.Loss.ConfirmSets {
				facts = append(facts, "it asks to confirm "+cmp.Or(strings.Join(set, ", "), "all"))
			}
		}
		if asker.Outcome != "" {
			facts = append(facts, "it is to "+string(asker.Outcome))
		}
		status.Reason = strings.Join(facts, "; ")
		statuses = append(statuses, status)
	}
	return statuses
}
