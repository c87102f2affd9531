package btpxml

import "slices"

// The carrier bindings.
const (
	// BindingHTTP is SOAP 1.1 over HTTP POST. Its binding-address is a URL.
	BindingHTTP = "soap-http-1"
	// BindingTemporal reaches a workflow in the sender's own namespace.
	BindingTemporal = "temporal"
)

// Address is a place that takes BTP messages. Several addresses for one party are alternatives.
type Address struct {
	Binding  string `json:"bindingName"`
	Location string `json:"bindingAddress"`
	// Info is the additional-information, which senders copy into each message's TargetInfo.
	Info string `json:"additionalInformation,omitempty"`
	// Priority orders alternatives, highest first. Zero means that none is stated.
	Priority int `json:"priority,omitempty"`
}

// HTTPAddress returns the soap-http-1 address of a URL.
func HTTPAddress(url string) Address {
	return Address{Binding: BindingHTTP, Location: url}
}

// Addresses returns every address that the message, or any member of the group, names as a place to
// send to.
func (m Message) Addresses() []Address {
	all := slices.Concat(m.DeciderAddresses, m.SuperiorAddresses, m.InferiorAddresses, m.NewAddresses)
	for _, a := range []*Address{m.ReplyAddress, m.SenderAddress} {
		if a != nil {
			all = append(all, *a)
		}
	}
	for _, member := range m.Related {
		all = append(all, member.Addresses()...)
	}
	return all
}
