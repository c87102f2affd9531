package btpxml

// The namespaces of BTP 1.0, and the one for this implementation's own elements.
const (
	CoreNamespace      = "urn:oasis:names:tc:BTP:1.0:core"
	QualifierNamespace = "urn:oasis:names:tc:BTP:1.0:qualifiers"
	NodeStateNamespace = "urn:oasis:names:tc:BTP:1.0:node_state_information"
	ExtensionNamespace = "urn:temporal-btp:1"
)

// Message is any BTP message, or a related group of them. Kind says which fields apply.
//
// Its JSON form is stored in workflow histories and participant tables, so the field names are fixed.
type Message struct {
	Kind Kind `json:"kind"`

	TransactionID string `json:"transactionId,omitempty"`
	SuperiorID    string `json:"superiorId,omitempty"`
	InferiorID    string `json:"inferiorId,omitempty"`
	TargetID      string `json:"targetId,omitempty"`    // REQUEST_STATUS, REQUEST_INFERIOR_STATUSES
	ResponderID   string `json:"responderId,omitempty"` // STATUS, INFERIOR_STATUSES

	// Type is the transaction-type of BEGIN and the superior-type of CONTEXT.
	Type TransactionType `json:"type,omitempty"`

	DeciderAddresses  []Address `json:"deciderAddresses,omitempty"`  // BEGUN
	SuperiorAddresses []Address `json:"superiorAddresses,omitempty"` // CONTEXT
	InferiorAddresses []Address `json:"inferiorAddresses,omitempty"` // BEGUN, ENROL
	OldAddresses      []Address `json:"oldAddresses,omitempty"`      // REDIRECT
	NewAddresses      []Address `json:"newAddresses,omitempty"`      // REDIRECT, FAULT/redirect

	// Inferiors is the inferiors-list or qualified-inferiors-list. Nil means that there is no list.
	// An empty list is always refused, so that it can never be taken for "all".
	Inferiors []Item `json:"inferiors,omitzero"`

	Statuses   []StatusItem `json:"statuses,omitempty"`   // INFERIOR_STATUSES
	State      State        `json:"state,omitempty"`      // STATUS, SUPERIOR_STATE, INFERIOR_STATE
	Completion Completion   `json:"completion,omitempty"` // CONTEXT_REPLY
	Level      HazardLevel  `json:"level,omitempty"`      // HAZARD

	ReportHazard      bool `json:"reportHazard,omitempty"`
	ResponseRequested bool `json:"responseRequested,omitempty"`
	DefaultIsCancel   bool `json:"defaultIsCancel,omitempty"`
	ConfirmReceived   bool `json:"confirmReceived,omitempty"`

	FaultType FaultType `json:"faultType,omitempty"`
	FaultData string    `json:"faultData,omitempty"` // for FAULT/redirect, see NewAddresses
	FaultText string    `json:"faultText,omitempty"`

	Qualifiers    Qualifiers `json:"qualifiers,omitempty"`
	TargetInfo    string     `json:"targetInfo,omitempty"` // target-additional-information
	ReplyAddress  *Address   `json:"replyAddress,omitempty"`
	SenderAddress *Address   `json:"senderAddress,omitempty"`

	// Related holds the members of a RelatedGroup, none of which is a group.
	Related []Message `json:"related,omitempty"`
}

// Item names one Inferior in a Terminator's list, with the qualifiers to pass on to it.
type Item struct {
	ID         string     `json:"id"`
	Qualifiers Qualifiers `json:"qualifiers,omitempty"`
}

// StatusItem is one Inferior's entry in INFERIOR_STATUSES.
type StatusItem struct {
	ID         string     `json:"id"`
	State      State      `json:"state"`
	Qualifiers Qualifiers `json:"qualifiers,omitempty"`
}

// Group relates messages that mean something together, such as BEGUN & CONTEXT.
func Group(members ...Message) Message {
	return Message{Kind: RelatedGroup, Related: members}
}

// Members returns the messages of a related group, or else the message itself.
func (m Message) Members() []Message {
	if m.Kind == RelatedGroup {
		return m.Related
	}
	return []Message{m}
}

// Find returns the first of m's Members that is of the given kind.
func (m Message) Find(kind Kind) (Message, bool) {
	for _, member := range m.Members() {
		if member.Kind == kind {
			return member, true
		}
	}
	return Message{}, false
}
