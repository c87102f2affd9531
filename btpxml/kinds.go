package btpxml

import (
	"slices"

	"github.com/beevik/etree"
)

// The children that several kinds of message share.
var (
	transactionID = identifierField("btp:transaction-identifier", func(m *Message) *string { return &m.TransactionID })
	superiorID    = identifierField("btp:superior-identifier", func(m *Message) *string { return &m.SuperiorID })
	inferiorID    = identifierField("btp:inferior-identifier", func(m *Message) *string { return &m.InferiorID })
	targetID      = identifierField("btp:target-identifier", func(m *Message) *string { return &m.TargetID })
	responderID   = identifierField("btp:responders-identifier", func(m *Message) *string { return &m.ResponderID })

	deciderAddresses  = addressesField("btp:decider-address", func(m *Message) *[]Address { return &m.DeciderAddresses })
	superiorAddresses = addressesField("btp:superior-address", func(m *Message) *[]Address { return &m.SuperiorAddresses })
	inferiorAddresses = addressesField("btp:inferior-address", func(m *Message) *[]Address { return &m.InferiorAddresses })
	oldAddresses      = addressesField("btp:old-address", func(m *Message) *[]Address { return &m.OldAddresses })
	newAddresses      = addressesField("btp:new-address", func(m *Message) *[]Address { return &m.NewAddresses })
	replyAddress      = addressField("btp:reply-address", func(m *Message) **Address { return &m.ReplyAddress })
	senderAddress     = addressField("btp:sender-address", func(m *Message) **Address { return &m.SenderAddress })

	reportHazard      = booleanField("btp:report-hazard", func(m *Message) *bool { return &m.ReportHazard })
	responseRequested = booleanField("btp:response-requested", func(m *Message) *bool { return &m.ResponseRequested })
	defaultIsCancel   = booleanField("btp:default-is-cancel", func(m *Message) *bool { return &m.DefaultIsCancel })
	confirmReceived   = booleanField("btp:confirm-received", func(m *Message) *bool { return &m.ConfirmReceived })

	completionStatus = enumField("btp:completion-status", func(m *Message) *Completion { return &m.Completion },
		Completed, Incomplete, Related, Repudiated)
	hazardLevel = enumField("btp:level", func(m *Message) *HazardLevel { return &m.Level }, HazardMixed, HazardPossible)
	statusValue = stateField("btp:status-value",
		StateCreated, StateEnrolling, StateActive, StateResigning, StateResigned, StatePreparing, StatePrepared,
		StateConfirming, StateConfirmed, StateCancelling, StateCancelled, StateCancelContradiction,
		StateConfirmContradiction, StateHazard, StateContradicted, StateUnknown, StateInaccessible)
	superiorStatus = stateField("btp:status", StateActive, StatePreparedReceived, StateInaccessible, StateUnknown)
	inferiorStatus = stateField("btp:status", StateActive, StateInaccessible, StateUnknown)
)

// messageLayouts holds the children of each kind of message. A related group is not a message.
var messageLayouts = map[Kind]layout[Message]{
	Begin:        request(typeField("btp:transaction-type")),
	Begun:        plain(deciderAddresses.optional(), inferiorAddresses.optional(), transactionID),
	Context:      request(superiorAddresses, superiorID, typeField("btp:superior-type")),
	ContextReply: plain(superiorID, completionStatus),

	PrepareInferiors:        request(transactionID, inferiorsField(plainList).optional()),
	CancelInferiors:         request(transactionID, inferiorsField(qualifiedList)),
	ConfirmTransaction:      request(transactionID, inferiorsField(qualifiedList).optional(), reportHazard),
	CancelTransaction:       request(transactionID, reportHazard),
	TransactionConfirmed:    plain(transactionID),
	TransactionCancelled:    plain(transactionID),
	RequestInferiorStatuses: request(targetID, inferiorsField(plainList).optional()),
	InferiorStatuses:        plain(responderID, statusList),
	RequestStatus:           request(targetID),
	Status:                  plain(responderID, statusValue),

	Enrol:           request(superiorID, responseRequested, inferiorAddresses, inferiorID),
	Enrolled:        betweenPeers(inferiorID),
	Resign:          betweenPeers(superiorID, inferiorID, responseRequested),
	Resigned:        betweenPeers(inferiorID),
	Prepare:         betweenPeers(inferiorID),
	Prepared:        betweenPeers(superiorID, inferiorID, defaultIsCancel),
	Confirm:         betweenPeers(inferiorID),
	ConfirmOnePhase: betweenPeers(inferiorID, reportHazard),
	Confirmed:       betweenPeers(superiorID, inferiorID, confirmReceived.or("confirmed-received")),
	Cancel:          betweenPeers(inferiorID),
	Cancelled:       betweenPeers(superiorID, inferiorID),
	Hazard:          betweenPeers(superiorID, inferiorID, hazardLevel),
	Contradiction:   betweenPeers(inferiorID),
	SuperiorState:   betweenPeers(inferiorID, superiorStatus, responseRequested),
	InferiorState:   betweenPeers(forgottenSuperiorID(), inferiorID, inferiorStatus, responseRequested),
	Redirect:        plain(optionalSuperiorID, inferiorID, oldAddresses, newAddresses),
	Fault:           plain(faultFields...),
}

var optionalSuperiorID = optionalField(superiorID.tag, MaxIdentifierBytes, func(m *Message) *string { return &m.SuperiorID })

// plain adds the children that any message may have.
func plain(own ...field[Message]) layout[Message] {
	return slices.Concat(own, layout[Message]{
		qualifiersField(MaxQualifierBytes, func(m *Message) *Qualifiers { return &m.Qualifiers }),
		optionalField("btp:target-additional-information", MaxAddressBytes, func(m *Message) *string { return &m.TargetInfo }),
	})
}

// request is a message that may say where its reply goes.
func request(own ...field[Message]) layout[Message] {
	return append(plain(own...), replyAddress)
}

// betweenPeers is a message of the Superior:Inferior relationship, which may say where it came from.
func betweenPeers(own ...field[Message]) layout[Message] {
	return append(plain(own...), senderAddress)
}

func typeField(tag string) field[Message] {
	return enumField(tag, func(m *Message) *TransactionType { return &m.Type }, Atom, Cohesion)
}

func stateField(tag string, allowed ...State) field[Message] {
	return enumField(tag, func(m *Message) *State { return &m.State }, allowed...)
}

// forgottenSuperiorID is always written, but may be empty: an Inferior with no record cannot name its
// Superior.
func forgottenSuperiorID() field[Message] {
	f := optionalSuperiorID
	f.write = func(parent *etree.Element, m *Message) error {
		if trim(m.SuperiorID) == "" {
			parent.CreateElement(f.tag)
			return nil
		}
		return superiorID.write(parent, m)
	}
	return f
}
