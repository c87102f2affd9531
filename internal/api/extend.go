package api

import (
	"time"

	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// ExtendRequest sets the time limit anew, from now.
type ExtendRequest struct {
	TimeLimit steps.Duration `json:"timeLimit"`
}

func (s *server) extend(a *action) error {
	var body ExtendRequest
	if err := readJSON(a.Request, strictjson.Fields{"timeLimit": strictjson.Value(&body.TimeLimit)}); err != nil {
		return err
	}
	if body.TimeLimit == 0 {
		return refuseField("timeLimit", "is missing")
	}
	if err := s.command(a, protocol.ExtendRequest(time.Duration(body.TimeLimit))); err != nil {
		return err
	}
	s.logAction(a.Context(), "extend", a.id, true)
	return nil
}
