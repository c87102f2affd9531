package gateway

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// A node enlists a list of Inferiors once for each key, and their identifiers follow from that key. This file
// recognises a request that repeats an earlier one, though it may be spelt otherwise.

// listRequest is a request to enlist some Inferiors.
type listRequest struct {
	inferiors []steps.Inferior
	// purpose tells equal lists apart.
	purpose string
	meaning func(steps.Inferior) string
}

func listAtBegin(inferiors []steps.Inferior) listRequest {
	return listRequest{inferiors: inferiors, purpose: "begin", meaning: steps.Inferior.Meaning}
}

func listAddedLater(inferiors []steps.Inferior, repeatKey string) listRequest {
	list := listRequest{inferiors: inferiors, purpose: "enlist " + repeatKey, meaning: steps.Inferior.Meaning}
	if repeatKey != "" {
		list.meaning = steps.Inferior.MeaningWithoutHeaders
	}
	return list
}

// keyBySpelling is enough for a begin, which only one request can do. The second release used it for every list, so
// the JSON of the Inferiors that it knew must not change.
func (l listRequest) keyBySpelling() string {
	text, _ := json.Marshal(l.inferiors) // they have passed steps.Check
	return fmt.Sprintf("%x", sha256.Sum256(append(text, l.purpose...)))
}

// keyByMeaning is the same for every repeat, so a node takes only one of two that race.
func (l listRequest) keyByMeaning() string {
	text := strings.Join(slices.Sorted(slices.Values(l.meanings())), "\n") + "\n" + l.purpose
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))
}

func (l listRequest) meanings() []string {
	meanings := make([]string, len(l.inferiors))
	for at, inferior := range l.inferiors {
		meanings[at] = l.meaning(inferior)
	}
	return meanings
}

func (l listRequest) identifiers(node, key string) []string {
	ids := make([]string, len(l.inferiors))
	for at := range ids {
		ids[at] = protocol.StepsID(node, key, at)
	}
	return ids
}

// findIn returns the identifiers of the request's Inferiors, in its own order, if a node has them already, or nil.
func (l listRequest) findIn(n *protocol.Node) []string {
	if ids := l.identifiers(n.ID, l.keyBySpelling()); n.Find(ids[0]) != nil {
		return ids
	}
	firstByMeaning := protocol.StepsID(n.ID, l.keyByMeaning(), 0)
	for _, members := range listsIn(n) {
		if len(members) != len(l.inferiors) {
			continue
		}
		stored := l
		stored.inferiors = descriptionsOf(n, members)
		if first := members[0].ID; first != firstByMeaning && first != protocol.StepsID(n.ID, stored.keyBySpelling(), 0) {
			continue // it has another purpose
		}
		if ids := pair(l.meanings(), stored.meanings(), members); ids != nil {
			return ids
		}
	}
	return nil
}

// listsIn returns a node's Inferiors that are made of steps, divided into the lists that they came in.
func listsIn(n *protocol.Node) (lists [][]*protocol.Relationship) {
	for _, r := range n.Inferiors {
		switch last := len(lists) - 1; {
		case r.Steps == nil:
		case last < 0 || strings.HasSuffix(r.ID, ":0"):
			lists = append(lists, []*protocol.Relationship{r})
		default:
			lists[last] = append(lists[last], r)
		}
	}
	return lists
}

// descriptionsOf returns Inferiors as their caller gave them.
func descriptionsOf(n *protocol.Node, members []*protocol.Relationship) []steps.Inferior {
	descriptions := make([]steps.Inferior, len(members))
	for at, r := range members {
		descriptions[at] = n.Descriptions[r.Steps.Description]
		descriptions[at].Info = nil
	}
	return descriptions
}

// pair finds, for each meaning that is wanted, a member of its own that has it. It returns nil unless it finds all.
func pair(wanted, stored []string, members []*protocol.Relationship) (ids []string) {
	unpaired := map[string][]string{}
	for at, meaning := range stored {
		unpaired[meaning] = append(unpaired[meaning], members[at].ID)
	}
	for _, meaning := range wanted {
		if len(unpaired[meaning]) == 0 {
			return nil
		}
		ids = append(ids, unpaired[meaning][0])
		unpaired[meaning] = unpaired[meaning][1:]
	}
	return ids
}

// Enlisted returns the identifiers of a list of Inferiors if Enlist would take it for a repeat, and otherwise nil.
func (g *Gateway) Enlisted(
	ctx context.Context, id string, inferiors []steps.Inferior, repeatKey string,
) ([]string, error) {
	record, err := g.Load(ctx, identifier.Locate(id))
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return listAddedLater(inferiors, repeatKey).findIn(record.Node), nil
}
