package btpxml

import "time"

// Role is a node's place in its transaction tree.
type Role string

// The roles, spelt as the node-state schema spells them.
const (
	Composer       Role = "composer"
	Coordinator    Role = "coordinator"
	SubComposer    Role = "sub-Composer"
	SubCoordinator Role = "sub-Coordinator"
	Participant    Role = "participant"
)

// NodeState is a node-state document: what is needed to continue one node in another place.
type NodeState struct {
	Time      time.Time       `json:"time,omitzero"`
	Role      Role            `json:"role,omitempty"`
	Type      TransactionType `json:"type"`
	ID        string          `json:"id"`
	Addresses []Address       `json:"addresses"`

	// Superior is the information-as-inferior, and Inferiors the information-as-superior.
	Superior  *Relationship  `json:"superior,omitempty"`
	Inferiors []Relationship `json:"inferiors,omitempty"`

	// Snapshot marks a copy of a node that is still running where it was.
	Snapshot bool `json:"snapshot,omitempty"`
	// Detail is what this implementation records beyond the standard's states. It is opaque.
	Detail string `json:"detail,omitempty"`
	// Other holds each piece of foreign other-information as self-contained XML.
	Other []string `json:"other,omitempty"`
}

// Relationship is a node's record of its Superior or of one Inferior.
type Relationship struct {
	// State is a name from the state tables: "E1" towards an Inferior, "e1" towards the Superior.
	State      string     `json:"state"`
	ID         string     `json:"id"`
	Addresses  []Address  `json:"addresses"`
	Qualifiers Qualifiers `json:"qualifiers,omitempty"`
	// Type is the Superior's transaction type. An Inferior has none.
	Type TransactionType `json:"type,omitempty"`
}
