package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// DefaultTimeLimit frees the Inferiors of an abandoned transaction, unless the operator sets another.
const DefaultTimeLimit = 24 * time.Hour

// DefaultAttentionAfter is how long an outcome may go unanswered, unless the operator sets another time.
const DefaultAttentionAfter = 5 * time.Minute

// What one node admits. Its whole state has to fit in one Temporal payload of 2 MiB, compressed and
// in base64. Each stage may use more than the one before, so that what was admitted can finish.
const (
	// MaxInferiors bounds the work that one event can cause.
	MaxInferiors = 20_000
	// MaxEnrolmentBytes bounds identifiers, addresses and ENROL qualifiers, as a budget counts them.
	MaxEnrolmentBytes = 1_200_000
	// MaxOfferBytes adds room for the qualifiers of PREPARED, and for the addresses in REDIRECT.
	MaxOfferBytes = 1_270_000
	// MaxStateBytes adds room for the qualifiers that the Terminator passes on.
	MaxStateBytes = 1_320_000
	// MaxExpandedBytes bounds the same data in memory, where repetition is not free.
	MaxExpandedBytes = 8 << 20
	// MaxNoteBytes bounds an operator's note.
	MaxNoteBytes = 1000

	// maxPropagatedBytes leaves room for the standard qualifiers beside those that are passed on.
	maxPropagatedBytes = btpxml.MaxQualifierBytes - 1024

	// maxReplyAddressBytes bounds the reply-addresses of all owed replies, at twice the longest that one can be.
	maxReplyAddressBytes = 6 * btpxml.MaxAddressBytes

	maxMoves       = 32  // each place that a node has left is remembered
	maxOwedReplies = 16  // replies owed to reply-addresses; a caller that lost its reply asks again
	maxErrorBytes  = 300 // a peer chooses part of the text
	maxKeptErrors  = 32  // across a compaction; the next attempts restore the rest
)

// How messages are repeated.
const (
	firstRepeat = time.Second
	maxRepeat   = time.Minute
	// After about an hour a message goes every slowRepeat, since Temporal Cloud bills each attempt.
	attemptsInAnHour = 64
	slowRepeat       = 30 * time.Minute
	// A peer that took this many copies without answering is there and busy, so it is asked less often.
	quietAttemptsBeforeSlowing = 10
	// A reminder only guards against a Superior that has forgotten, so it can be rare.
	firstReminder = 30 * time.Second
	maxReminder   = time.Hour
	// NoticeLifetime is how long a message that needs no answer is tried.
	NoticeLifetime = 24 * time.Hour
	// After this many failed attempts in a row, about half a minute, an operator should look.
	failuresBeforeAttention = 5
)

// timeoutTolerance forgives the rounding and the transit that shorten an inferior-timeout on its way up.
const timeoutTolerance = 2 * time.Second
