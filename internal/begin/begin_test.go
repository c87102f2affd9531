package begin_test

import (
	"fmt"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var (
	here       = btpxml.HTTPAddress("https://shop.example/btp")
	partner    = btpxml.HTTPAddress("https://partner.example/btp")
	stranger   = btpxml.HTTPAddress("https://stranger.example/btp")
	inTemporal = payload.CoordinatorAddress()
	aWorkflow  = btpxml.Address{Binding: btpxml.BindingTemporal, Location: payload.WorkflowPrefix + "payroll"}
)

func policyAt(t *testing.T, home btpxml.Address) payload.Policy {
	policy, err := payload.NewPolicy(payload.Settings{
		Home: protocol.Home{Addresses: []btpxml.Address{home}}, AllowPeers: []string{"partner.example"},
	})
	kit.Must(t, err)
	return policy
}

func under(addresses ...btpxml.Address) begin.Request {
	superior := btpxml.Message{
		Kind: btpxml.Context, Type: btpxml.Atom, SuperiorID: "urn:example:top", SuperiorAddresses: addresses,
	}
	return begin.Request{Input: steps.Input{Type: btpxml.Atom}, Under: &superior}
}

func TestAnInnerNodeUsesOnlyTheAddressesThatItMay(t *testing.T) {
	for name, c := range map[string]struct {
		home    btpxml.Address
		trusted bool
		request begin.Request
		// Either the address that is left, or part of the refusal.
		want string
	}{
		"one alternative is enough":        {here, false, under(stranger, partner), "[" + partner.Location + "]"},
		"none is allowed":                  {here, true, under(stranger), "not an allowed peer"},
		"the coordinator's own URL":        {here, false, under(here), "[" + here.Location + "]"},
		"Temporal, from inside":            {inTemporal, true, under(inTemporal), "[coordinator]"},
		"Temporal, from outside":           {inTemporal, false, under(inTemporal), "not allowed"},
		"a workflow, even from inside":     {here, true, under(aWorkflow), "not allowed"},
		"a Superior that could not answer": {inTemporal, true, under(partner), "worker.Options.URL"},
	} {
		t.Run(name, func(t *testing.T) {
			checked, err := c.request.Check()
			kit.Must(t, err)
			admitted, err := checked.Admit(policyAt(t, c.home), c.trusted)
			if err != nil {
				kit.Contains(t, err.Error(), c.want)
				return
			}
			superior, _ := admitted.Message.Find(btpxml.Context)
			var locations []string
			for _, a := range superior.SuperiorAddresses {
				locations = append(locations, a.Location)
			}
			kit.Equal(t, "the addresses", fmt.Sprint(locations), c.want)
		})
	}
}

func TestAnInnerNodeCannotBeginWithItsConfirm(t *testing.T) {
	request := under(partner)
	request.Then = steps.Confirm
	_, err := request.Check()
	kit.Contains(t, fmt.Sprint(err), "then: cannot be")
}
