// Package upgrade tests that today's build takes over from each release that .ci/release lists.
//
// One test opens the data folders in testdata, in which a release left the workflows of package trips waiting. The
// others build each release from git's history, so they need BTP_TEST_TOOLS=1. They run both builds as real
// processes, after a restart and in a rolling upgrade: temporal-btp, and the application in the folder shop.
// BTP_BIN may name a temporal-btp of today that is built already.
package upgrade
