package protocol

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/steps"
)

const (
	stepsPrefix = "urn:btp:steps:"
	// stepsBinding marks an address that is only for people to read. Nothing is ever sent to it.
	stepsBinding = "steps"

	// stepsRecordBytes is what the flags, counts and times of Steps take at worst, compressed.
	stepsRecordBytes = 24
	// shapesRecordBytes is the same for a turn and a service's last rule, and positionBytes for each name in After.
	shapesRecordBytes = 32
	positionBytes     = 8
	// Each Inferior has this much set aside for its offer, so that others' offers cannot crowd out the
	// identifier of its hold.
	reservedOfferBytes         = 48
	reservedExpandedOfferBytes = 256
	// A description is compared with this many before it, as far as the compressor is sure to look back.
	maxComparedDescriptions = 4
	maxComparedBytes        = 24 << 10
	// maxMatchBytes is the longest string that the compressor can refer to at once.
	maxMatchBytes = 258

	maxMissingNames = 16
	// tooManyMissing stands for the names past maxMissingNames. No Inferior can have it.
	tooManyMissing = "\x00"
)

var errUpgrading = errors.New("the transaction is being upgraded; try again")

// IsStepsID tells whether an identifier is of the kind that StepsID returns.
func IsStepsID(id string) bool { return strings.HasPrefix(id, stepsPrefix) }

// StepsID returns the inferior-identifier of the Inferior at an index of the list that a node enlisted under a key.
func StepsID(nodeID, key string, index int) string {
	return stepsPrefix + identifier.Digest(nodeID+" "+key) + ":" + strconv.Itoa(index)
}

// enlist adds Inferiors that are made of steps, all or none. They must have passed steps.Check. A repeat
// of a key changes nothing.
func (n *Node) enlist(now time.Time, key string, inferiors []steps.Inferior) error {
	if r := n.Find(StepsID(n.ID, key, 0)); len(inferiors) == 0 || (r != nil && r.Steps != nil) {
		return nil
	}
	switch {
	case !n.Follows(RunsSteps), !n.Follows(RunsShapes) && slices.ContainsFunc(inferiors, needsShapes):
		return errUpgrading
	case !n.takesEnrolments():
		return errors.New("the transaction takes no more Inferiors")
	case len(n.Inferiors)+len(inferiors) > MaxInferiors:
		return fmt.Errorf("the transaction would exceed its limit of %d Inferiors", MaxInferiors)
	}
	after, err := n.roster(inferiors).Admit(inferiors)
	if err != nil {
		return err
	}

	descriptions := append(slices.Clip(n.Descriptions), inferiors...)
	added := make([]*Relationship, len(inferiors))
	cost := n.Budget.beginChange()
	for at, description := range inferiors {
		index := len(n.Descriptions) + at
		added[at] = n.newStepsRelationship(StepsID(n.ID, key, at), index, description)
		added[at].Steps.After = after[at]
		if n.Find(added[at].ID) != nil {
			return fmt.Errorf("the identifier %q is enrolled already", added[at].ID)
		}
		cost.relationship(added[at]).description(description, descriptions[:index])
	}
	if !n.Budget.accept(cost, MaxEnrolmentBytes) {
		return fmt.Errorf("the transaction would exceed its limit of %d bytes for enrolments", MaxEnrolmentBytes)
	}

	n.Descriptions = descriptions
	n.Inferiors = append(n.Inferiors, added...)
	n.Revision++
	for at, r := range added {
		for _, earlier := range after[at] {
			n.Inferiors[earlier].Steps.becomeNamed()
		}
		if !inferiors[at].HasPrepare() {
			n.changeSteps(now, r, func() { n.takeOffer(now, r, steps.Result{}) })
		}
	}
	n.forgetMissing(inferiors)
	n.advance(now)
	return nil
}

// needsShapes tells whether a description has anything that came with RunsShapes.
func needsShapes(description steps.Inferior) bool {
	return description.Service != "" || len(description.After) > 0 || description.Shape() != steps.Hold
}

// roster returns what a list has to fit. Only a final or an order can fail to, so other lists need no entries.
func (n *Node) roster(added []steps.Inferior) steps.Roster {
	roster := steps.Roster{Type: n.Type, Inner: n.Up != nil}
	if !slices.ContainsFunc(added, func(i steps.Inferior) bool { return len(i.After) > 0 || i.Shape() == steps.Final }) {
		return roster
	}
	for _, r := range n.Inferiors {
		if r.Steps == nil {
			roster.Entries = append(roster.Entries, steps.Entry{Name: r.EnrolQualifiers.InferiorName(), Participant: true})
		} else {
			roster.Entries = append(roster.Entries, steps.Entry{Name: n.description(r).Name, Shape: r.Steps.Shape})
		}
	}
	return roster
}

// becomeNamed does not hold back a cancel that has begun.
func (s *Steps) becomeNamed() {
	if !s.Named && s.Inferior.Task() == TaskCancel {
		s.Turn.Task = TaskCancel
	}
	s.Named = true
}

func (n *Node) newStepsRelationship(id string, index int, description steps.Inferior) *Relationship {
	s := &Steps{Description: index, HTTP: description.Activities == nil, Shape: description.Shape()}
	s.Inferior.State = btpxml.StateActive
	s.Inferior.Minimum = n.Minimum
	address := btpxml.Address{Binding: stepsBinding}
	switch {
	case description.Activities != nil:
		address.Location = "activities:" + description.Activities.TaskQueue
	case description.HTTP != nil:
		address.Location = cmp.Or(description.HTTP.Confirm, description.HTTP.Of(steps.Prepare)).Origin()
	case description.Info != nil:
		address.Location = description.Info.Origin
	}
	r := &Relationship{ID: id, Addresses: []btpxml.Address{address}, Steps: s}
	if description.Name != "" {
		r.EnrolQualifiers = btpxml.Qualifiers{btpxml.InferiorName(description.Name)}
	}
	return r
}

// description adds an Inferior's description. Descriptions are stored side by side, so what one shares
// with those just before it costs almost nothing.
func (c *budgetChange) description(description steps.Inferior, earlier []steps.Inferior) {
	c.Packed += stepsRecordBytes + reservedOfferBytes
	c.Expanded += reservedExpandedOfferBytes
	if needsShapes(description) {
		c.Packed += shapesRecordBytes + positionBytes*len(description.After)
	}
	texts := descriptionTexts(description)
	costs := make([]int, len(texts))
	distance := 0
	for at, text := range texts {
		costs[at] = packedSize(text)
		distance += len(text)
		c.Expanded += len(text)
	}
	for _, neighbour := range slices.Backward(earlier[max(len(earlier)-maxComparedDescriptions, 0):]) {
		samples := descriptionTexts(neighbour)
		if distance += len(strings.Join(samples, "")); distance > maxComparedBytes {
			break
		}
		for at, text := range texts {
			unshared := unsharedPart(text, samples[at])
			matches := (len(text)-len(unshared))/maxMatchBytes + 1
			costs[at] = min(costs[at], packedSize(unshared)+matches*matchBytes)
		}
	}
	for _, cost := range costs {
		c.Packed += cost
	}
}

// mapText returns a map as it is stored, or "" if it is empty.
func mapText[Value any](m map[string]Value) string {
	if len(m) == 0 {
		return ""
	}
	text, _ := json.Marshal(m) // it has been through JSON before
	return string(text)
}

// descriptionTexts returns everything that varies in a description, always in the same number of parts.
func descriptionTexts(d steps.Inferior) []string {
	var holdFor string
	if d.HoldFor != 0 {
		holdFor = time.Duration(d.HoldFor).String()
	}
	texts := []string{d.Name, string(d.Data), holdFor, strings.Join(d.After, `","`)}
	if d.Service != "" {
		info, _ := json.Marshal(d.Info) // it has only strings and a boolean
		return append(texts, d.Service, string(info), "", "", "", "")
	}
	if a := d.Activities; a != nil {
		options := fmt.Sprint(a.TaskQueue, time.Duration(a.Timeout), a.Attempts)
		return append(texts, a.Of(steps.Prepare), a.Confirm, a.Of(steps.Cancel), options, mapText(a.Options), mapText(a.Header))
	}
	var urls, headers []string
	for _, step := range []steps.Step{steps.Prepare, steps.Confirm, steps.Cancel} {
		request := cmp.Or(d.HTTP.Of(step), &steps.Request{})
		var lines strings.Builder
		for _, name := range slices.Sorted(maps.Keys(request.Headers)) {
			lines.WriteString(name + ": " + request.Headers[name] + ", ")
		}
		urls = append(urls, request.Method+request.URL)
		headers = append(headers, lines.String())
	}
	return slices.Concat(texts, urls, headers)
}

// noteMissing records that a list of Inferiors was refused, and that its sender gets no answer to tell it
// so. It believes that they take part, so the node will not confirm "all" until Inferiors of those names
// have been enlisted. If the list could not be read, any later one makes up for it.
func (n *Node) noteMissing(inferiors []steps.Inferior) {
	if !n.takesEnrolments() {
		return
	}
	missing := slices.Clone(n.Missing)
	if len(inferiors) == 0 {
		missing = append(missing, "")
	}
	for _, i := range inferiors {
		if len(i.Name) > steps.MaxNameBytes {
			i.Name = ""
		}
		missing = append(missing, i.Name)
	}
	slices.Sort(missing)
	n.Missing = slices.Compact(missing)
	if len(n.Missing) > maxMissingNames {
		n.Missing = []string{tooManyMissing}
	}
	// Under the first release's rules the record only waits for the upgrade, and must cause no commit.
	if n.Follows(RunsSteps) {
		n.Revision++
	}
}

func (n *Node) forgetMissing(enlisted []steps.Inferior) {
	n.Missing = slices.DeleteFunc(slices.Clone(n.Missing), func(name string) bool {
		return name == "" || slices.ContainsFunc(enlisted, func(i steps.Inferior) bool { return i.Name == name })
	})
}

// cancelIfMissing comes before the votes are collected.
func (n *Node) cancelIfMissing(now time.Time) bool {
	if len(n.Missing) == 0 || !n.Follows(RunsSteps) || !n.cancellable() {
		return false
	}
	n.cancel(now, "an ENLIST was refused, so some of the work would be missing")
	return true
}

// checkPortable refuses to write or read a node-state document for a node that only its own workflow can run.
// Descriptions hold secrets, and name activities, which no caller from outside may.
func (n *Node) checkPortable() error {
	switch {
	case n.Loss != nil:
		return errNothingToMove
	case len(n.Descriptions) > 0 || slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool { return r != nil && r.Steps != nil }):
		return errors.New("a transaction that runs steps cannot be exported, moved or imported")
	case n.OnOutcome != nil:
		return errors.New("a transaction that posts its outcome cannot be exported, moved or imported")
	case n.ContextID != "":
		return errors.New("a transaction that was started with a workflow ID of its own cannot be exported, moved or imported")
	default:
		return nil
	}
}
