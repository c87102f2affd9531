// Package tutorial tests the tutorials in docs by following them: it saves each listing, runs each command in one
// shell, and compares what is printed with what the page shows.
//
// The tests need BTP_TEST_TOOLS=1. They build temporal-btp, unless BTP_BIN names one.
package tutorial
