package node

import (
	"encoding/json"
	"errors"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// nodeState is all that passes from one run of a node to the next, and what queries read.
type nodeState struct {
	node              *protocol.Node
	log               payload.Log
	hasUnresolvedCopy bool
	trace             string
}

func (s *nodeState) compactStart() payload.Start {
	start := s.fullStart()
	start.Node = s.node.Clone()
	start.Node.Compact()
	return start
}

func (s *nodeState) fullStart() payload.Start {
	return payload.Start{Version: payload.Version, Node: s.node, Log: s.log, HasUnresolvedCopy: s.hasUnresolvedCopy, Trace: s.trace}
}

// queryState keeps every Inferior's last error, if they all fit.
func (s *nodeState) queryState() (json.RawMessage, error) {
	data, err := payload.Pack(s.fullStart().ForOldestReader()).MarshalJSON()
	if len(data) > payload.MaxStartBytes {
		return payload.Pack(s.compactStart().ForOldestReader()).MarshalJSON()
	}
	return data, err
}

// showDetails gives Temporal's UI the node as it stands. That adds nothing to history: the UI asks by a query.
func (s *nodeState) showDetails(ctx workflow.Context, now time.Time) {
	workflow.SetCurrentDetails(ctx, view.Details(now, s.node))
}

// serveQueries also makes a closed workflow answer, for as long as Temporal retains it.
func (s *nodeState) serveQueries(ctx workflow.Context) error {
	return errors.Join(
		workflow.SetQueryHandler(ctx, btp.QueryStatus, func(from int) (btp.Status, error) {
			return view.Page(workflow.Now(ctx), s.node, s.log, from), nil
		}),
		workflow.SetQueryHandler(ctx, payload.QueryPoll, func(poll payload.Packed[payload.Poll]) (payload.Packed[payload.Polled], error) {
			return payload.Pack(payload.Polled{Response: s.node.Poll(poll.Value.Now, poll.Value.Request), State: s.node.State()}), nil
		}),
		workflow.SetQueryHandler(ctx, payload.QueryState, s.queryState),
		workflow.SetQueryHandler(ctx, payload.QueryCheckedState, func(recorded payload.Progress) (json.RawMessage, error) {
			if err := durable.CheckProgress(ctx, recorded); err != nil {
				return nil, err
			}
			return s.queryState()
		}),
	)
}
