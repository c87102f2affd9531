package gateway

import (
	"context"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// rejectForbiddenAddresses refuses the parts of a message that name only forbidden addresses. It returns
// the rest as one message or group for each node.
func (g *Gateway) rejectForbiddenAddresses(ctx context.Context, access Access, whole btpxml.Message) (passed, refusals []btpxml.Message, err error) {
	begins := protocol.Sender(whole) == protocol.FromInitiator
	var members []btpxml.Message
	unenrolled := map[string]bool{}
	for _, m := range whole.Members() {
		var refusal error
		if len(m.Addresses()) > 0 {
			policy, err := g.Policy(ctx)
			if err != nil {
				return nil, nil, err
			}
			refusal = keepUsableAddresses(policy, access, &m)
		}
		switch {
		case refusal != nil:
			refusals = append(refusals, protocol.Fault(m, btpxml.FaultGeneral, "%v", refusal))
			if m.Kind == btpxml.Enrol {
				unenrolled[m.InferiorID] = true
			}
		case !unenrolled[m.InferiorID]:
			members = append(members, m)
		}
	}
	switch {
	case begins && len(refusals) > 0:
		return nil, refusals, nil
	case begins && whole.Kind == btpxml.RelatedGroup:
		return []btpxml.Message{btpxml.Group(members...)}, nil, nil
	case whole.Kind != btpxml.RelatedGroup:
		return members, refusals, nil
	}
	// The node never sees the failed ENROL of a one-shot group, so it is told what that means.
	if at := slices.IndexFunc(members, isOneShot); at >= 0 && len(unenrolled) > 0 {
		members[at].Completion = btpxml.Repudiated
	}
	return groupByNode(members), refusals, nil
}

// keepUsableAddresses drops the alternatives that may not be used, and fails if that leaves too little.
func keepUsableAddresses(policy payload.Policy, access Access, m *btpxml.Message) error {
	for _, alternatives := range []*[]btpxml.Address{&m.SuperiorAddresses, &m.InferiorAddresses, &m.NewAddresses} {
		*alternatives, _ = policy.Usable(bool(access), *alternatives)
	}
	return policy.Check(bool(access), m.Addresses()...)
}

func isOneShot(m btpxml.Message) bool {
	return m.Kind == btpxml.ContextReply && m.Completion == btpxml.Related
}

func groupByNode(members []btpxml.Message) []btpxml.Message {
	var groups []btpxml.Message
	position := map[string]int{}
	for _, m := range members {
		node := protocol.Target(m)
		if _, known := position[node]; !known {
			position[node], groups = len(groups), append(groups, btpxml.Group())
		}
		groups[position[node]].Related = append(groups[position[node]].Related, m)
	}
	return groups
}
