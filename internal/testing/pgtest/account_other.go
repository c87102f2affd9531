//go:build !unix

package pgtest

import (
	"os"
	"os/exec"
)

var immediateShutdown = os.Kill

// account is who the server runs as: here, always the current user.
type account struct{}

func chooseAccount(string) (account, error) { return account{}, nil }

func (account) apply(*exec.Cmd) {}
