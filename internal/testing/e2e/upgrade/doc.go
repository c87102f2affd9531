// Package upgrade tests that today's build takes over from the release that .ci/release names, after a
// restart and in a rolling upgrade. It runs both as real processes: temporal-btp, and the application in
// the folder shop.
//
// The release is built from git's history, so the tests are skipped without that. BTP_RELEASE_BIN and
// BTP_BIN may name a temporal-btp of the release and of today that are built already.
package upgrade
