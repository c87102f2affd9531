// Package inspect prints BTP messages and node-state documents, for people or as JSON.
package inspect

import (
	"bytes"
	"errors"
	"io"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/cli/terminal"
)

// contents is what a document holds. Exactly one field is not nil.
type contents struct {
	Messages  []btpxml.Message  `json:"messages,omitzero"`
	NodeState *btpxml.NodeState `json:"nodeState,omitzero"`
}

// Print writes out a message, an envelope or a node state, in text that is safe for a terminal. The
// JSON form is an object with either "messages" or "nodeState". For a wrong document it writes nothing,
// and returns a *btpxml.Error, which names the line.
func Print(w io.Writer, data []byte, asJSON bool) error {
	found, err := read(data)
	if err != nil {
		return err
	}
	if asJSON {
		return terminal.JSON(w, found)
	}
	page := outline{text: new(bytes.Buffer)}
	if found.NodeState != nil {
		page.nodeState(*found.NodeState)
	} else {
		page.messages(found.Messages)
	}
	_, err = page.text.WriteTo(w)
	return err
}

func read(data []byte) (contents, error) {
	state, err := btpxml.UnmarshalNodeState(data)
	if !errors.Is(err, btpxml.ErrNotBTP) {
		return contents{NodeState: &state}, err
	}
	msgs, err := btpxml.Unmarshal(data, "")
	if msgs == nil {
		msgs = []btpxml.Message{}
	}
	return contents{Messages: msgs}, err
}
