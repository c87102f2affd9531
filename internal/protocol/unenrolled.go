package protocol

import (
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// A one-shot ENROL reaches the Superior only if the application's reply does. When a gateway or a crash
// loses it, the application takes the work for done and the node knows nothing of it. The Inferior still
// reports to the node by itself, sooner or later, and this file keeps those reports.
//
// A report may also just be faster than its ENROL. So it counts for nothing while the node takes
// enrolments, and the ENROL removes it. After that, an atom that can still cancel does, and any other
// node that has left the work out needs an operator.

const (
	// maxUnenrolled is more than the one-shot replies that a deferred transaction's client holds back.
	maxUnenrolled = 1024
	// maxUnenrolledBytes is how far these records may fill the budget: they fit beside a full set of
	// enrolments, and leave most of the room for offers.
	maxUnenrolledBytes = MaxEnrolmentBytes + 16_000
	// furtherWorkID is the record that stands for all work past those limits. No ENROL removes it.
	furtherWorkID = "urn:btp:further-work"

	unenrolledLink = "unenrolled"
)

// Unenrolled is a node's record of work that is not among its Inferiors.
type Unenrolled struct {
	ID string `json:"id"`
	// Report is the gravest that has come of PREPARED, CANCELLED, CONFIRMED and HAZARD.
	Report btpxml.Kind        `json:"report,omitempty"`
	Level  btpxml.HazardLevel `json:"level,omitempty"`
	// Refused says that its ENROL got a FAULT. Its caller knows that, so its reports do not count.
	Refused  bool `json:"refused,omitempty"`
	Resolved bool `json:"resolved,omitempty"`

	// Addresses and Delivery are for the CANCEL that frees refused work.
	Addresses []btpxml.Address `json:"addresses,omitempty"`
	Delivery  Delivery         `json:"delivery,omitzero"`
}

// reportsByGravity ranks what unenrolled work can report. RESIGN is absent: it leaves no work.
var reportsByGravity = []btpxml.Kind{btpxml.Prepared, btpxml.Cancelled, btpxml.Confirmed, btpxml.Hazard}

// tookEffect tells whether the work has been made final outside the transaction, or may have been.
func (u *Unenrolled) tookEffect() bool {
	return u.Report == btpxml.Confirmed || u.Report == btpxml.Hazard
}

// State returns the status that the work is shown with.
func (u *Unenrolled) State() btpxml.State {
	switch u.Report {
	case btpxml.Confirmed:
		return btpxml.StateConfirmContradiction
	case btpxml.Hazard:
		return btpxml.StateHazard
	case btpxml.Cancelled:
		return btpxml.StateCancelled
	default:
		return btpxml.StateCancelling
	}
}

// Trouble says in words why the work was left out.
func (u *Unenrolled) Trouble() string {
	switch u.Report {
	case btpxml.Confirmed:
		return "never enrolled, and confirmed alone"
	case btpxml.Hazard:
		return "never enrolled, and reported a hazard"
	default:
		return "never enrolled, so its work was not confirmed"
	}
}

// LeftOut returns the unenrolled work that an operator has to look at, or has resolved.
func (n *Node) LeftOut() []*Unenrolled {
	if len(n.Unenrolled) == 0 || n.takesEnrolments() || (n.Move != nil && n.Decision == "") {
		return nil
	}
	// An inner node that has resigned lets its Superior confirm without it.
	resigned := n.Up != nil && n.Up.State == btpxml.StateResigned
	confirmedAll := (n.Decision == btpxml.DecisionConfirm || resigned) && n.meansAllWork()
	var leftOut []*Unenrolled
	for at := range n.Unenrolled {
		if u := &n.Unenrolled[at]; !u.Refused && (confirmedAll || u.tookEffect()) {
			leftOut = append(leftOut, u)
		}
	}
	return leftOut
}

// meansAllWork tells whether the application takes a confirm for that of all the work it has asked for.
// One that has listed its confirm-set does not.
func (n *Node) meansAllWork() bool {
	return n.Type == btpxml.Atom || (!n.Listed && !n.Selective)
}

// leftOutWithEffect returns the unenrolled work that makes the outcome mixed.
func (n *Node) leftOutWithEffect() []*Unenrolled {
	return slices.DeleteFunc(n.LeftOut(), func(u *Unenrolled) bool { return !u.tookEffect() })
}

// hasUnresolvedLeftOut tells whether work was left out that no operator has dealt with.
func (n *Node) hasUnresolvedLeftOut() bool {
	return slices.ContainsFunc(n.LeftOut(), func(u *Unenrolled) bool { return !u.Resolved })
}

func (n *Node) findLeftOut(id string) *Unenrolled {
	for _, u := range n.LeftOut() {
		if u.ID == id {
			return u
		}
	}
	return nil
}

// whyUnenrolledWorkCancels returns the reason why an atom must not confirm, or "".
func (n *Node) whyUnenrolledWorkCancels() string {
	at := slices.IndexFunc(n.Unenrolled, func(u Unenrolled) bool { return !u.Refused })
	if at < 0 || n.Type != btpxml.Atom {
		return ""
	}
	u := n.Unenrolled[at]
	return fmt.Sprintf("%s came from work that never enrolled, so a service's reply was lost: %s", u.Report.Name(), u.ID)
}

// fromUnenrolled takes a message from an Inferior that is not enrolled. Its one-shot ENROL may still be
// on the way, so it hears "unknown" only once that could no longer be taken.
func (n *Node) fromUnenrolled(now time.Time, m btpxml.Message) []btpxml.Message {
	if needsNoAnswer(m) {
		return nil
	}
	contradicts := false
	if n.Follows(AccountsForWork) && m.InferiorID != "" && slices.Contains(reportsByGravity, m.Kind) {
		u := n.recordUnenrolledReport(m)
		contradicts = !u.Refused && (m.Kind == btpxml.Confirmed || m.Kind == btpxml.Hazard)
		n.recheckWork(now)
	}
	switch {
	case n.takesEnrolments():
		return one(superiorState(m.InferiorID, btpxml.StateActive))
	case contradicts:
		return one(btpxml.Message{Kind: btpxml.Contradiction, InferiorID: m.InferiorID})
	default:
		return one(superiorState(m.InferiorID, btpxml.StateUnknown))
	}
}

func (n *Node) recordUnenrolledReport(m btpxml.Message) *Unenrolled {
	u := n.unenrolledRecord(m.InferiorID)
	if u == nil {
		u = n.unenrolledRecord(furtherWorkID)
	}
	before := *u
	if !u.Refused && slices.Index(reportsByGravity, m.Kind) > slices.Index(reportsByGravity, u.Report) {
		u.Report = m.Kind
		u.Level = m.Level
	}
	// The shared record cannot tell a repeat from new work.
	if u.ID == furtherWorkID || (u.Report != before.Report && u.tookEffect()) {
		u.Resolved = false
	}
	if u.Report != before.Report || u.Resolved != before.Resolved {
		n.Revision++
	}
	return u
}

func (n *Node) unenrolledPosition(id string) int {
	return slices.IndexFunc(n.Unenrolled, func(u Unenrolled) bool { return u.ID == id })
}

// unenrolledRecord finds a record or adds one. It returns nil if there is no room.
func (n *Node) unenrolledRecord(id string) *Unenrolled {
	if at := n.unenrolledPosition(id); at >= 0 {
		return &n.Unenrolled[at]
	}
	if id != furtherWorkID {
		cost := n.Budget.beginChange()
		cost.text(1, "id", id)
		if len(n.Unenrolled) >= maxUnenrolled || !n.Budget.accept(cost, maxUnenrolledBytes) {
			return nil
		}
	}
	n.Unenrolled = append(n.Unenrolled, Unenrolled{ID: id})
	return &n.Unenrolled[len(n.Unenrolled)-1]
}

// adoptEarlyReport removes the record of an Inferior that has now enrolled. An ending that it reported
// is later than any vote beside its ENROL, so that counts now.
func (n *Node) adoptEarlyReport(now time.Time, r *Relationship) {
	at := n.unenrolledPosition(r.ID)
	if at < 0 || r.ID == furtherWorkID {
		return
	}
	early := n.Unenrolled[at]
	n.Unenrolled = slices.Delete(n.Unenrolled, at, at+1)
	refund := n.Budget.beginChange()
	refund.text(-1, "id", r.ID)
	n.Budget.accept(refund, maxUnenrolledBytes)
	if early.Report != "" && early.Report != btpxml.Prepared {
		n.recordEnding(now, r, early.Report, early.Level)
	}
}

// recordRefusal notes that an ENROL got a FAULT. Work that has taken effect stays on record as it is.
func (n *Node) recordRefusal(id string) {
	if !n.Follows(AccountsForWork) || n.Move != nil || id == "" || id == furtherWorkID || n.Find(id) != nil {
		return
	}
	if u := n.unenrolledRecord(id); u != nil && !u.Refused && !u.tookEffect() {
		u.Refused = true
		n.Revision++
	}
}

// freeRefusedWork sends CANCEL to one-shot work whose ENROL can never be taken. The FAULT goes only to the
// application, so the work would be held until it asked. That remains the fallback, so one attempt is enough.
func (n *Node) freeRefusedWork(now time.Time, enrol btpxml.Message) {
	at := n.unenrolledPosition(enrol.InferiorID)
	if at < 0 || n.takesEnrolments() || n.Move != nil {
		return
	}
	u := &n.Unenrolled[at]
	if !u.Refused || len(u.Addresses) > 0 || len(enrol.InferiorAddresses) == 0 {
		return
	}
	if n.Budget.accept(n.Budget.beginChange().addresses(1, enrol.InferiorAddresses), maxUnenrolledBytes) {
		u.Addresses = enrol.InferiorAddresses
		u.Delivery.owe(now, btpxml.Cancel, false)
		n.Revision++
	}
}

// addCancelsForRefusedWork numbers its links by position. That is stable, since records are removed
// only while the node takes enrolments, and these are sent only afterwards.
func (n *Node) addCancelsForRefusedWork(out *outbox) {
	for at := range n.Unenrolled {
		u := &n.Unenrolled[at]
		out.addIfDue(&u.Delivery, func() Send {
			return u.Delivery.nextSend(link(unenrolledLink, at), u.Addresses, btpxml.Message{Kind: btpxml.Cancel, InferiorID: u.ID})
		})
	}
}

func (n *Node) cancelForRefusedWorkDelivered(position int) {
	if position >= 0 && position < len(n.Unenrolled) {
		n.Unenrolled[position].Delivery = Delivery{}
	}
}
