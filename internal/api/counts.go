package api

import (
	"net/http"
	"time"

	"github.com/temporal-btp/btp/internal/listing"
)

const (
	// maxCountsAge keeps "nothing needs attention" from outliving the truth by more than a moment.
	maxCountsAge = 3 * time.Second
	// countsTimeout leaves time for the twenty requests that a large cluster takes.
	countsTimeout = time.Minute
)

type countsView struct {
	listing.Counts
	// AsOf is when the counting began.
	AsOf time.Time `json:"asOf"`
}

func (s *server) count(r *http.Request) (countsView, error) {
	counts, asOf, err := s.counts.get(r.Context())
	return countsView{Counts: counts, AsOf: asOf.UTC()}, err
}
