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

// roster holds a coordinator's scripted Inferiors. Their addresses are never dialled.
type roster struct {
	now func() time.Time

	mu sync.Mutex
	at map[btpxml.Address]*Inferior
}

func (r *roster) add(script Script) *Inferior {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.at == nil {
		r.at = map[btpxml.Address]*Inferior{}
	}
	number := strconv.Itoa(len(r.at) + 1)
	i := &Inferior{script: script, id: "urn:btptest:" + number, address: btpxml.HTTPAddress("http://btptest.invalid/" + number), now: r.now}
	r.at[i.address] = i
	return i
}

func (r *roster) find(address btpxml.Address) *Inferior {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.at[address]
}

// deliver sends one message, over a carrier that takes every binding.
func deliver(ctx context.Context, over carrier.Carrier, s protocol.Send) protocol.Receipt {
	carriers := map[string]carrier.Carrier{btpxml.BindingHTTP: over, btpxml.BindingTemporal: over}
	receipt := s.Receipt()
	answers, err := carrier.Deliver(ctx, carriers, s.To, []btpxml.Message{s.Message})
	if receipt.Answers = answers; err != nil {
		receipt.Error = err.Error()
	}
	return receipt
}
