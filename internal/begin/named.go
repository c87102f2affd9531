package begin

import (
	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// StartNamed is Start for a workflow with an ID of its starter's choosing. The secret must be unique to the
// workflow, and the same on every reading.
func (c Checked) StartNamed(home protocol.Home, secret, enlistKey string) payload.Start {
	start := c.Start(home, "", enlistKey)
	start.Secret = secret
	return start
}

// StartOfInput is StartNamed for the public input, whose workflow has started already. The secret is its original
// run ID. A parent that started it gets the offers by signal.
func (c Checked) StartOfInput(home protocol.Home, secret string) payload.Start {
	start := c.StartNamed(home, secret, secret)
	if c.Then == steps.Prepare {
		start.Requests[0].StatusSignal = btp.SignalInferiorStatuses
	}
	return start
}
