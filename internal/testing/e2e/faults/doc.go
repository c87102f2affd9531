// Package faults tests the product as real processes: it kills them, fills their disks and takes their
// Temporal and PostgreSQL away, and then audits the participants' books.
//
// The tests build temporal-btp, unless BTP_BIN names one, so pass -count=1 after changing it. With
// BTP_TEST_TOOLS=1 they add the cluster, and the faults that take half a minute to heal. The long form is:
//
//	BTP_TEST_TOOLS=1 go test ./internal/testing/e2e/faults -run TestKills -v -timeout 1h -kills 200 -transactions 2000 -terminators 48
package faults
