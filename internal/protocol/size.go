package protocol

import "github.com/temporal-btp/btp/btpxml"

// What JSON adds to the texts of a message, and of an item in it.
const (
	messageOverhead = 120
	ItemOverhead    = 32
)

// Size estimates how many bytes of JSON messages take, without encoding them. Workflows decide by it,
// so it must give the same figure for ever.
func Size(messages ...btpxml.Message) int {
	total := 0
	for _, m := range messages {
		total += messageOverhead + len(m.TransactionID) + len(m.SuperiorID) + len(m.InferiorID) + len(m.TargetID) +
			len(m.ResponderID) + len(m.FaultText) + len(m.FaultData) + len(m.TargetInfo) +
			qualifierSize(m.Qualifiers) + AddressSize(m.OldAddresses) + Size(m.Related...)
		if m.Kind != btpxml.RelatedGroup {
			total += AddressSize(m.Addresses())
		}
		for _, item := range m.Inferiors {
			total += ItemOverhead + len(item.ID) + qualifierSize(item.Qualifiers)
		}
		for _, item := range m.Statuses {
			total += ItemOverhead + len(item.ID) + qualifierSize(item.Qualifiers)
		}
	}
	return total
}

// AddressSize is Size for addresses.
func AddressSize(addresses []btpxml.Address) int {
	total := 0
	for _, a := range addresses {
		total += ItemOverhead + len(a.Binding) + len(a.Location) + len(a.Info)
	}
	return total
}

func qualifierSize(qs btpxml.Qualifiers) int {
	total := 0
	for _, q := range qs {
		total += len(q.String()) + ItemOverhead
	}
	return total
}
