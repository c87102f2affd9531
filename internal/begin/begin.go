// Package begin is the one way from an application's request to the start of a transaction's workflow.
//
// Every way in fills in a Request, or has a BEGIN from the wire, and takes the same three steps. Check refuses
// what is wrong wherever it runs. Admit refuses what this coordinator does not allow this caller. Start gives the
// input of the workflow.
package begin

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// Request is all that an application can state to begin a transaction. Only its Type is required.
type Request struct {
	// Input holds Inferiors that have passed steps.Check.
	steps.Input
	// Key is the business key.
	Key string
	// Under is the CONTEXT that an inner node enrols with.
	Under      *btpxml.Message
	Qualifiers []btpxml.Qualifier
}

// Checked is a request that a node can be made from.
type Checked struct {
	// Message is BEGIN, or BEGIN & CONTEXT.
	Message   btpxml.Message
	Inferiors []steps.Inferior
	Then      steps.Step
}

// Check fails with a *strictjson.Error if one field is at fault, and otherwise with a *btp.RefusedError.
func (r Request) Check() (Checked, error) {
	switch {
	case r.TimeLimit < 0:
		return Checked{}, fmt.Errorf("btp: the time limit %s is negative", time.Duration(r.TimeLimit))
	case r.Under != nil && r.Then == steps.Confirm:
		return Checked{}, strictjson.In("then", errors.New(`cannot be "confirm" for an inner node: its Superior decides`))
	}
	checked, err := FromMessage(r.message())
	checked.Inferiors = r.Inferiors
	checked.Then = r.Then
	return checked, err
}

func (r Request) message() btpxml.Message {
	m := btpxml.Message{Kind: btpxml.Begin, Type: r.Type}
	if r.Name != "" {
		m.Qualifiers = append(m.Qualifiers, btpxml.InferiorName(r.Name))
	}
	if r.TimeLimit > 0 {
		m.Qualifiers = append(m.Qualifiers, btpxml.TransactionTimeLimit(time.Duration(r.TimeLimit)))
	}
	if r.Key != "" {
		m.Qualifiers = append(m.Qualifiers, btpxml.BusinessKey(r.Key))
	}
	if r.StrictAll {
		m.Qualifiers = append(m.Qualifiers, protocol.StrictAll())
	}
	if r.OnOutcome != nil {
		m.Qualifiers = append(m.Qualifiers, protocol.OnOutcome(r.OnOutcome.URL))
	}
	m.Qualifiers = append(m.Qualifiers, r.Qualifiers...)
	if r.Under != nil {
		return btpxml.Group(m, *r.Under)
	}
	return m
}

// FromMessage is Check for a BEGIN, or a BEGIN & CONTEXT, that came as such.
func FromMessage(m btpxml.Message) (Checked, error) {
	if fault, bad := protocol.CheckBegin(m); bad {
		return Checked{}, btp.ReplyError(btpxml.Begin, fault)
	}
	return Checked{Message: m}, nil
}

// Admit applies a coordinator's policy, and returns the request with only the addresses that may be used. A
// trusted caller is one with access to Temporal. The errors are as for Check.
func (c Checked) Admit(policy payload.Policy, trusted bool) (Checked, error) {
	var err error
	if c.Inferiors, err = Inferiors(policy, trusted, c.Inferiors); err != nil {
		return Checked{}, err
	}
	// Only now is the shape of each service known.
	first, _ := c.Message.Find(btpxml.Begin)
	roster := steps.Roster{
		Type: first.Type, Inner: slices.ContainsFunc(c.Message.Related, isContext), ConfirmsAll: c.Then == steps.Confirm,
	}
	if _, err = roster.Admit(c.Inferiors); err != nil {
		return Checked{}, err
	}
	if err := checkOutcomeHook(policy, protocol.OutcomeHookIn(c.Message)); err != nil {
		return Checked{}, err
	}
	if at := slices.IndexFunc(c.Message.Related, isContext); at >= 0 {
		c.Message.Related = slices.Clone(c.Message.Related)
		under := &c.Message.Related[at]
		under.SuperiorAddresses, err = reachableSuperior(policy, trusted, under.SuperiorAddresses)
	}
	return c, err
}

// Inferiors is the part of Admit that also applies to the Inferiors that are added later. It returns them with what
// the catalogue says of their services.
func Inferiors(policy payload.Policy, trusted bool, inferiors []steps.Inferior) ([]steps.Inferior, error) {
	inferiors, err := policy.Services.Describe(inferiors)
	if err != nil {
		return nil, err
	}
	return inferiors, steps.CheckAccess(inferiors, trusted, policy.Peers.Check)
}

var errNoSecret = errors.New("the coordinator has no secret to sign the notice with: " +
	"give it one of at least 16 bytes, by --notify-secret-file or worker.Options.NotifySecret")

func checkOutcomeHook(policy payload.Policy, hook *protocol.OutcomeHook) error {
	switch {
	case hook == nil:
		return nil
	case !policy.SignsNotices:
		return strictjson.In("onOutcome", errNoSecret)
	default:
		return strictjson.In("onOutcome.url", policy.Peers.Check(btpxml.HTTPAddress(hook.URL)))
	}
}

func isContext(m btpxml.Message) bool { return m.Kind == btpxml.Context }

// reachableSuperior returns those of a Superior's addresses that an inner node may use. One is enough. Even a
// trusted caller may be passing on a stranger's CONTEXT, so in Temporal it can name only this coordinator.
func reachableSuperior(policy payload.Policy, trusted bool, addresses []btpxml.Address) ([]btpxml.Address, error) {
	var usable []btpxml.Address
	var refusal error
	for _, a := range addresses {
		if err := policy.Check(trusted && a == payload.CoordinatorAddress(), a); err == nil {
			usable = append(usable, a)
		} else if refusal == nil {
			refusal = err
		}
	}
	switch {
	case len(usable) == 0:
		return nil, &btp.RefusedError{Fault: btpxml.FaultInvalidSuperior, Text: refusal.Error()}
	case carrier.LacksURL(policy.Home.Addresses) && !slices.Contains(usable, payload.CoordinatorAddress()):
		return nil, &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: carrier.ErrNoURL.Error()}
	default:
		return usable, nil
	}
}

// Start returns the input of the workflow for a request that has been admitted. The identifiers of its Inferiors
// follow from enlistKey.
func (c Checked) Start(home protocol.Home, transactionID, enlistKey string) payload.Start {
	start := payload.Start{Version: payload.Version, Begin: &c.Message, TransactionID: transactionID, Home: &home}
	if len(c.Inferiors) > 0 || c.Then != "" {
		enlistment := &payload.Enlistment{Key: enlistKey, Inferiors: c.Inferiors}
		start.Requests = []payload.Request{{Enlist: enlistment, Messages: Then(c.Then), Trusted: true}}
	}
	return start
}

// Then returns the Terminator's request that the field "then" stands for, if any.
func Then(then steps.Step) []btpxml.Message {
	switch then {
	case steps.Prepare:
		return []btpxml.Message{{Kind: btpxml.PrepareInferiors}}
	case steps.Confirm:
		return []btpxml.Message{{Kind: btpxml.ConfirmTransaction, ReportHazard: true}}
	default:
		return nil
	}
}

// Fault returns the FAULT that answers a BEGIN, if an error is a refusal by Check, FromMessage or Admit.
func Fault(request btpxml.Message, err error) (fault btpxml.Message, refused bool) {
	if refusal, ok := errors.AsType[*btp.RefusedError](err); ok {
		return protocol.Fault(request, refusal.Fault, "%s", refusal.Text), true
	}
	if wrong, ok := errors.AsType[*strictjson.Error](err); ok {
		return protocol.Fault(request, btpxml.FaultGeneral, "%v", wrong), true
	}
	return btpxml.Message{}, false
}
