package main

import (
	"errors"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/cli/trial"
)

// The exit codes. 2 is left out, since the Go runtime ends a crashed process with it.
const (
	exitDone      = 0
	exitError     = 1
	exitCancelled = 3
	exitMixed     = 4
	exitNotKnown  = 5
)

const exitCodesHelp = `Exit codes:
  0  done as asked: confirm has confirmed, cancel has cancelled
  1  refused, or an error
  3  the transaction cancelled instead
  4  mixed: some Inferior did not follow the decision
  5  not known yet: run the same command again`

// These are for an outcome that was read. One that was asked for comes as an api.Problem.
var (
	errMixed     = errors.New("the outcome is mixed")
	errNoOutcome = errors.New("the outcome is not known yet")
)

func exitCode(err error) int {
	switch {
	case err == nil:
		return exitDone
	case hasCode(err, api.CodeMixed), errors.Is(err, errMixed), errors.Is(err, trial.ErrMixed):
		return exitMixed
	case hasCode(err, api.CodeCancelled), errors.Is(err, btp.ErrCancelled), errors.Is(err, trial.ErrRefused):
		return exitCancelled
	case hasCode(err, api.CodeNotKnown), errors.Is(err, btp.ErrNotKnown), errors.Is(err, errNoOutcome),
		errors.Is(err, trial.ErrNotKnown):
		return exitNotKnown
	default:
		return exitError
	}
}
