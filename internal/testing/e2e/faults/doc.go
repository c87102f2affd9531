// Package faults tests the product as real processes. It kills them, swaps and restores their stores, fills
// their disks, garbles their traffic and plays a careless operator. Then it audits the services' books.
//
// The tests build temporal-btp, unless BTP_BIN names one, so pass -count=1 after changing it. With
// BTP_TEST_TOOLS=1 they add a cluster: PostgreSQL, a Temporal server with default settings, and three coordinators
// behind one address. With -long, TestFaults adds the faults that take half a minute to heal. Its longest form is:
//
//	BTP_TEST_TOOLS=1 go test ./internal/testing/e2e/faults -run TestFaults -v -timeout 1h \
//		-long -transactions 2000 -kills 60 -rounds 3 -swap-for 35s
//
// TestFaults runs transactions through the Go client, workflows and the JSON API. Their Inferiors are participants,
// holds, bookings, final acts and services of a catalogue, and some wait for others. The faults are these:
//
//   - The coordinator, the services and the application's worker are killed, and a client loses its handle.
//   - Time limits of a second or two pass while the coordinator or a service is down.
//   - A proxy before each drops, repeats, answers from a cache or with an empty 200, and strips BTP's headers.
//   - The codec fails, singly and in an outage.
//   - A coordinator's and a participant's stores are swapped for empty ones, and restored from backups.
//   - An operator terminates, deletes, resets and moves transactions, and terminates and resets users'
//     workflows.
//
// No step may run before one that it waits for. Each piece of work must end as its application was told, or its
// transaction must need attention. That needs a fault or an expired offer to explain it, and at most a quarter of
// the transactions may. A terminated transaction is retried first, so it excuses nothing. The same load with no
// faults must leave nothing to attend to. The run keeps to the assumptions in docs/how-it-works/guarantees.md, and
// has no failover or replication.
package faults
