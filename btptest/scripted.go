package btptest

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// scriptedInferiors holds a coordinator's scripted Inferiors. Their addresses are never dialled.
type scriptedInferiors struct {
	now func() time.Time

	mu        sync.Mutex
	byAddress map[btpxml.Address]*Inferior
}

func (r *scriptedInferiors) add(script Script) *Inferior {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byAddress == nil {
		r.byAddress = map[btpxml.Address]*Inferior{}
	}
	number := strconv.Itoa(len(r.byAddress) + 1)
	i := &Inferior{script: script, id: "urn:btptest:" + number, address: btpxml.HTTPAddress("http://btptest.invalid/" + number), now: r.now}
	r.byAddress[i.address] = i
	return i
}

func (r *scriptedInferiors) find(address btpxml.Address) *Inferior {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.byAddress[address]
}

// deliver sends one message, over a carrier that takes every binding.
func deliver(ctx context.Context, over carrier.Carrier, s protocol.Send) protocol.Receipt {
	carriers := map[string]carrier.Carrier{btpxml.BindingHTTP: over, btpxml.BindingTemporal: over}
	receipt := s.Receipt()
	answers, err := carrier.Deliver(ctx, carriers, s.To, []btpxml.Message{s.Message})
	receipt.Answers = answers
	if err != nil {
		receipt.Error = err.Error()
	}
	return receipt
}
