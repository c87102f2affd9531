package activities

import "time"

// MaxSends is how many sends a Batch should hold at most, so that all of them start within half a
// second however many peers hang.
const MaxSends = 1000

// How long the activity waits. While it runs as a local activity, its workflow can do nothing else.
const (
	// answerWait is long enough for a healthy peer to answer, which saves the signal for a late receipt.
	answerWait = 250 * time.Millisecond
	// failingAnswerWait applies once only peers that failed last time are left.
	failingAnswerWait = 20 * time.Millisecond
	// historyWait bounds the look at the workflow's history, within the activity's own timeout.
	historyWait = 3 * time.Second
)

// What one envelope holds on the first attempt. Each further attempt halves both.
const (
	// maxEnvelopeMessages is as much work as a peer can be expected to do in one request.
	maxEnvelopeMessages = 250
	// maxEnvelopeBytes stays under the 1 MiB at which proxies commonly refuse a request.
	maxEnvelopeBytes = 960 << 10
	// markupBytes is more than the tags around one message, address or status-item take.
	markupBytes = 384
)

// How fast and how many requests start.
const (
	// maxStartingRequests is how many requests a batch starts at once: the usual backlog of a listening socket.
	maxStartingRequests = 128
	// startSlotTimeout is how long a request keeps the next from starting, so hung peers delay a sibling little.
	startSlotTimeout = 50 * time.Millisecond
	// maxLoad bounds the requests in flight, and so their sockets and memory. A request counts once for
	// each address, and again for each loadBytes of its envelope.
	maxLoad = 4096
	// loadBytes is about the memory that a small request takes, with its goroutines and buffers.
	loadBytes = 64 << 10
	// minRunBeforeEviction is how long a request runs before a repeated one may take its place, so that peers which
	// have recovered get through among those that still hang.
	minRunBeforeEviction = 2 * time.Second
)

// What comes back.
const (
	// maxAnswers is more than a peer has to say about one relationship.
	maxAnswers = 4
	// maxFaultBytes bounds the free text in a FAULT, which a node stores for each Inferior.
	maxFaultBytes = 1 << 10
	// maxReportBytes bounds a Report as JSON, at half of Temporal's limit for a payload.
	maxReportBytes = 1 << 20
	// maxReceiptBytes holds maxAnswers with all the qualifiers that they can have, and fits in a Report.
	maxReceiptBytes = maxReportBytes / 2

	// firstLateDelay lets receipts that are made together share a call of Late.
	firstLateDelay = 20 * time.Millisecond
	// maxLateDelay is where that delay stops doubling while receipts keep coming. A workflow run can
	// take only so many signals.
	maxLateDelay = 640 * time.Millisecond
	// lateTimeout bounds one call of Late. By then the node has repeated its messages.
	lateTimeout = 10 * time.Second
	// maxLateBytes bounds the receipts that wait for Late, as they do while Temporal is down.
	maxLateBytes = 64 << 20
)
