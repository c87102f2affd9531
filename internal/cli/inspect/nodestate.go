package inspect

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// stateMeanings explains the names in BTP's state tables: capitals are a Superior's, the rest an Inferior's.
var stateMeanings = map[string]string{
	"A1": "enrolling", "B1": "enrolled", "C1": "resigning", "D1": "PREPARE sent",
	"E1": "PREPARED received", "E2": "PREPARED received, default is cancel",
	"F1": "confirm decided", "F2": "confirm completed",
	"G1": "cancel decided", "G2": "CANCEL sent", "G4": "both cancelled",
	"H1": "confirmed autonomously", "J1": "cancelled autonomously",
	"K1": "contradiction after confirm", "L1": "contradiction after cancel",
	"P1": "hazard, undecided", "P3": "hazard after confirm", "P4": "hazard after cancel",
	"R1": "contradiction recorded", "R2": "contradiction reported", "S1": "CONFIRM_ONE_PHASE decided",

	"a1": "enrolling", "b1": "enrolled", "c1": "resigning", "d1": "preparing",
	"e1": "prepared", "e2": "prepared, default is cancel",
	"f1": "confirming", "m1": "confirmation applied",
	"g1": "CANCEL received when prepared", "n1": "cancelling",
	"h1": "confirmed autonomously", "j1": "cancelled autonomously",
	"k1": "cancelled autonomously, contradicted", "l1": "confirmed autonomously, contradicted",
	"p1": "hazard detected", "q1": "hazard recorded", "s2": "CONFIRM_ONE_PHASE received",
}

func (o outline) nodeState(s btpxml.NodeState) {
	title := "NODE STATE"
	if s.Snapshot {
		title += " (a snapshot: the node was left running)"
	}
	o = o.heading(title)
	o.field("identifier", s.ID)
	o.field("role", string(s.Role))
	o.field("type", string(s.Type))
	if !s.Time.IsZero() {
		o.field("date-time", s.Time.Format(time.RFC3339Nano))
	}
	o.addresses("address", s.Addresses...)
	if s.Superior != nil {
		o.relationship("superior", *s.Superior)
	}
	for _, inferior := range s.Inferiors {
		o.relationship("inferior", inferior)
	}
	o.field("detail", s.Detail)
	for _, piece := range s.Other {
		o.field("other-information", piece)
	}
}

func (o outline) relationship(peer string, r btpxml.Relationship) {
	o = o.field(peer, r.ID)
	state := r.State
	if meaning, known := stateMeanings[state]; known {
		state += " (" + meaning + ")"
	}
	o.field("state", state)
	o.field("type", string(r.Type))
	o.addresses("address", r.Addresses...)
	o.qualifiers(r.Qualifiers)
}
