package rig

import "syscall"

// childAttributes keep Ctrl-C for the parent, which stops its children in order, and end them if it dies.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
