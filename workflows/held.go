package workflows

import (
	"encoding/json"
	"errors"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/wire"
)

// held is all that passes from one run of a node to the next, and what queries read.
type held struct {
	node  *protocol.Node
	log   wire.Log
	kept  bool
	trace string
}

func (h *held) carry() wire.Start {
	start := h.whole()
	start.Node = h.node.Clone()
	start.Node.Compact()
	return start
}

func (h *held) whole() wire.Start {
	return wire.Start{Version: wire.Version, Node: h.node, Log: h.log, Kept: h.kept, Trace: h.trace}
}

// state keeps every Inferior's last error, if they all fit.
func (h *held) state() (json.RawMessage, error) {
	data, err := wire.Pack(h.whole()).MarshalJSON()
	if len(data) > wire.MaxStartBytes {
		return wire.Pack(h.carry()).MarshalJSON()
	}
	return data, err
}

// serveQueries also makes a closed workflow answer, for as long as Temporal retains it.
func (h *held) serveQueries(ctx workflow.Context) error {
	return errors.Join(
		workflow.SetQueryHandler(ctx, btp.QueryStatus, func(from int) (btp.Status, error) {
			return wire.StatusOf(workflow.Now(ctx), h.node, h.log, from, wire.PageBytes), nil
		}),
		workflow.SetQueryHandler(ctx, wire.QueryPoll, func(poll wire.Packed[wire.Poll]) (wire.Packed[wire.Polled], error) {
			return wire.Pack(wire.Polled{Response: h.node.Poll(poll.Value.Now, poll.Value.Request), State: h.node.State()}), nil
		}),
		workflow.SetQueryHandler(ctx, wire.QueryState, h.state),
	)
}
