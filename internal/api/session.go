package api

import (
	"context"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// probeTimeout is shorter than the console's patience, so that it can tell whether Temporal or the
	// coordinator has stopped.
	probeTimeout = 3 * time.Second
	maxProbeAge  = time.Second
)

// session tells a caller who they are, and whether the coordinator can work. It queries no workflow, so a
// console may ask every few seconds.
type session struct {
	Name            string `json:"name,omitempty"`
	ReadOnly        bool   `json:"readOnly"`
	ReachesTemporal bool   `json:"reachesTemporal"`
	// Now is the coordinator's clock, by which the times in other answers are to be read.
	Now          time.Time `json:"now"`
	MaxNoteBytes int       `json:"maxNoteBytes"`
}

func (s *server) session(r *http.Request) (session, error) {
	if p := readParameters(r); p.err != nil {
		return session{}, p.err
	}
	who := caller.From(r.Context())
	reached, _, err := s.probe.get(r.Context())
	return session{
		Name: who.Name, ReadOnly: who.ReadOnly, ReachesTemporal: reached, Now: time.Now().UTC(),
		MaxNoteBytes: protocol.MaxNoteBytes,
	}, err
}

func (s *server) reachesTemporal(ctx context.Context) (bool, error) {
	return gateway.Probe(ctx, s.Gateway.Temporal()) == nil, nil
}
