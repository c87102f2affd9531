package node

import (
	"encoding/json"
	"errors"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// nodeState is all that passes from one run of a node to the next, and what queries read.
type nodeState struct {
	node              *protocol.Node
	log               payload.Log
	hasUnresolvedCopy bool
	trace             string
}

func (h *nodeState) compactStart() payload.Start {
	start := h.fullStart()
	start.Node = h.node.Clone()
	start.Node.Compact()
	return start
}

func (h *nodeState) fullStart() payload.Start {
	return payload.Start{Version: payload.Version, Node: h.node, Log: h.log, HasUnresolvedCopy: h.hasUnresolvedCopy, Trace: h.trace}
}

// queryState keeps every Inferior's last error, if they all fit.
func (h *nodeState) queryState() (json.RawMessage, error) {
	data, err := payload.Pack(h.fullStart().ForOldestReader()).MarshalJSON()
	if len(data) > payload.MaxStartBytes {
		return payload.Pack(h.compactStart().ForOldestReader()).MarshalJSON()
	}
	return data, err
}

// serveQueries also makes a closed workflow answer, for as long as Temporal retains it.
func (h *nodeState) serveQueries(ctx workflow.Context) error {
	return errors.Join(
		workflow.SetQueryHandler(ctx, btp.QueryStatus, func(from int) (btp.Status, error) {
			return payload.StatusOf(workflow.Now(ctx), h.node, h.log, from, payload.PageBytes), nil
		}),
		workflow.SetQueryHandler(ctx, payload.QueryPoll, func(poll payload.Packed[payload.Poll]) (payload.Packed[payload.Polled], error) {
			return payload.Pack(payload.Polled{Response: h.node.Poll(poll.Value.Now, poll.Value.Request), State: h.node.State()}), nil
		}),
		workflow.SetQueryHandler(ctx, payload.QueryState, h.queryState),
	)
}
