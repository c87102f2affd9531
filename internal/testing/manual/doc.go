// Package manual holds the tests that keep the manual true: its snippets come from code that is compiled or can be
// read, its links lead somewhere, and its reference agrees with the code. The tutorials are run by
// internal/testing/e2e/tutorial, and command lines are checked in cmd/temporal-btp.
package manual
