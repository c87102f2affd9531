package main

import (
	"errors"

	"github.com/temporal-btp/btp"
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

// errMixed is for a mixed outcome that was read, where btp.MixedError is for one that was a reply.
var errMixed = errors.New("the outcome is mixed")

func exitCode(err error) int {
	_, mixed := errors.AsType[*btp.MixedError](err)
	switch {
	case err == nil:
		return exitDone
	case mixed, errors.Is(err, errMixed):
		return exitMixed
	case errors.Is(err, btp.ErrCancelled):
		return exitCancelled
	case errors.Is(err, btp.ErrNotKnown):
		return exitNotKnown
	default:
		return exitError
	}
}
