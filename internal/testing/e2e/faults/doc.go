// Package faults tests the product as real processes. It kills them, swaps and restores their stores, fills
// their disks, garbles their traffic and plays a careless operator. Then it audits the services' books.
//
// The tests build temporal-btp, unless BTP_BIN names one, so pass -count=1 after changing it. With
// BTP_TEST_TOOLS=1 they add the cluster, and the faults that take half a minute to heal. The long form of
// TestFaults is in docs/guarantees.md.
package faults
