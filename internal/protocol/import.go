package protocol

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// Import continues a node from a node-state document, and has it tell its peers of its new home. A
// foreign node gets a transaction-identifier made from secret.
func Import(now time.Time, doc btpxml.NodeState, secret string, home Home) (*Node, error) {
	n, err := readNode(now, doc, secret, home)
	if err != nil {
		return nil, err
	}
	if identifier.Startable(now, n.ID) {
		return nil, errors.New("a deferred transaction cannot be imported while its identifier can still start one")
	}
	if err := n.arrive(doc.Addresses, home.Addresses); err != nil {
		return nil, err
	}
	n.Former = doc.Addresses
	n.Addresses = home.Addresses
	n.Other = doc.Other
	n.AttentionAfter = home.AttentionAfter
	if err := n.rebuildBudget(); err != nil {
		return nil, err
	}
	moved := !slices.Equal(n.Former, n.Addresses)
	for _, r := range n.Inferiors {
		r.Delivery = Delivery{}
		r.Redirect = Delivery{}
		if moved {
			r.Redirect.owe(now, btpxml.Redirect, false)
		}
		n.changeRelationship(now, r, func() {})
	}
	// A workflow that waits for a reply is out of reach from here. It asks the old place again.
	n.OwedReplies = slices.DeleteFunc(n.OwedReplies, func(e *OwedReply) bool { return e.Request.ReplyAddress.Binding == btpxml.BindingTemporal })
	for _, e := range n.OwedReplies {
		e.Delivery = Delivery{}
	}
	if n.Up != nil {
		n.Up.settleAtNewAddress(now, doc, home.Addresses)
	}
	n.Step(now, Tick{})
	return n, nil
}

func readNode(now time.Time, doc btpxml.NodeState, secret string, home Home) (*Node, error) {
	inner := doc.Superior != nil
	switch role := roleOf(doc.Type, inner); {
	case doc.Role == btpxml.Participant:
		return nil, errors.New("this is a Participant's state: its own service imports it, with the participant package")
	case doc.Role != "" && doc.Role != role:
		return nil, fmt.Errorf("the role is %s, but the rest of the document describes a %s", doc.Role, role)
	case doc.Role == "" && inner && len(doc.Inferiors) == 0:
		return nil, errors.New("the document has no role and no Inferiors, so it may be a Participant's, whose work a coordinator would " +
			"report as done: its own service imports it; if it is an inner node's, add its role")
	case doc.Detail == "" && inner && identifier.IsSuperiorID(doc.ID):
		return nil, errors.New("this inner node's Superior knows it by an identifier that only the detail in other-information holds: " +
			"import the document whole")
	case doc.Detail == "":
		return foreignNode(now, doc, secret, home)
	}
	n := &Node{}
	if err := json.Unmarshal([]byte(doc.Detail), n); err != nil {
		return nil, fmt.Errorf("the detail in other-information cannot be read: %w", err)
	}
	if err := cmp.Or(n.Check(), n.checkPortable()); err != nil {
		return nil, err
	}
	n.SetVersion(NodeVersion)
	broken := func(e *OwedReply) bool { return e == nil || e.Request.ReplyAddress == nil }
	if slices.Contains(n.Inferiors, nil) || slices.ContainsFunc(n.OwedReplies, broken) || n.Move != nil || (n.Up != nil && n.Up.Move != nil) {
		return nil, errors.New("the detail in other-information is damaged")
	}
	if !n.CallRecords.valid(len(n.Inferiors)) {
		return nil, errors.New("the records of calls in other-information are damaged")
	}
	if err := checkDetailMatches(doc, n.standardDocument(doc.Time)); err != nil {
		return nil, err
	}
	for _, stated := range doc.Inferiors {
		n.Find(stated.ID).Addresses = stated.Addresses
	}
	return n, nil
}

// checkDetailMatches checks the standard part of a document against its detail. Addresses may have been edited.
func checkDetailMatches(stated, detail btpxml.NodeState) error {
	same := func(a, b btpxml.Relationship) bool { return a.ID == b.ID && a.State == b.State }
	if stated.ID == detail.ID && stated.Type == detail.Type && (stated.Superior == nil) == (detail.Superior == nil) &&
		(stated.Superior == nil || same(*stated.Superior, *detail.Superior)) &&
		slices.EqualFunc(stated.Inferiors, detail.Inferiors, same) {
		return nil
	}
	return errors.New("the document's identifiers or states differ from the detail in its other-information: " +
		"only addresses can be edited")
}

// rebuildBudget charges an imported node to a new budget.
func (n *Node) rebuildBudget() error {
	cost := budget{}.beginChange()
	seen := make(map[string]bool, len(n.Inferiors))
	for _, r := range n.Inferiors {
		if seen[r.ID] {
			return fmt.Errorf("the Inferior %q appears twice", clip(r.ID))
		}
		seen[r.ID] = true
		cost.relationship(r)
	}
	n.chargeCallRecords(cost)
	for _, other := range n.Other {
		cost.text(1, "other", other)
	}
	n.Budget = budget{}
	if len(n.Inferiors) > MaxInferiors || !n.Budget.accept(cost, MaxStateBytes) {
		return fmt.Errorf("the node exceeds the limit of %d Inferiors or %d bytes", MaxInferiors, MaxStateBytes)
	}
	return nil
}

// ImportInferior continues a Participant from a node-state document, at new addresses.
func ImportInferior(now time.Time, doc btpxml.NodeState, at []btpxml.Address) (*Inferior, error) {
	if doc.Superior == nil || len(doc.Inferiors) > 0 || (doc.Role != "" && doc.Role != btpxml.Participant) {
		return nil, errors.New("this is not a Participant's state")
	}
	i, err := foreignInferior(now, doc)
	if err != nil {
		return nil, err
	}
	if doc.Detail != "" {
		i = &Inferior{}
		if err := json.Unmarshal([]byte(doc.Detail), i); err != nil {
			return nil, fmt.Errorf("the detail in other-information cannot be read: %w", err)
		}
		if i.Version < 1 || i.Version > Version {
			return nil, fmt.Errorf("the detail has format %d, and this release reads format %d", i.Version, Version)
		}
		if err := checkDetailMatches(doc, btpxml.NodeState{ID: i.ID, Type: doc.Type, Superior: i.asRelationship(now, i.Deadline)}); err != nil {
			return nil, err
		}
	}
	if err := i.arrive(doc.Addresses, at); err != nil {
		return nil, err
	}
	i.Other = doc.Other
	i.Move = nil
	i.Revised = true
	i.settleAtNewAddress(now, doc, at)
	return i, nil
}

func (i *Inferior) settleAtNewAddress(now time.Time, doc btpxml.NodeState, at []btpxml.Address) {
	i.SuperiorAddresses = doc.Superior.Addresses
	i.Former = doc.Addresses
	i.Addresses = at
	i.Delivery = Delivery{}
	i.Redirect = Delivery{}
	if !slices.Equal(i.Former, at) {
		i.Redirect.owe(now, btpxml.Redirect, false)
	}
	i.scheduleDelivery(now)
}
