// Package coordinator holds the tests that drive a coordinator on a real Temporal server, over real
// sockets. Every history that they make is replayed too.
//
// The tests of Temporal's limits run at their full sizes if BTP_TEST_FULL=1.
package coordinator
