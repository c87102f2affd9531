package btpxml

import "time"

// What readers refuse to go past. An error for a limit has no Fault.
const (
	// MaxDocumentBytes holds the node state of a transaction with tens of thousands of Inferiors.
	// Whoever reads from a network applies a smaller limit first.
	MaxDocumentBytes = 32 << 20
	// MaxDepth is how deep elements may nest. BTP itself needs 9 levels; the rest is for qualifiers.
	MaxDepth = 64
	// MaxIdentifierBytes is ample for a URI, and lets an identifier fit in a Temporal workflow ID.
	MaxIdentifierBytes = 512
	// MaxAddressBytes bounds each field of an address, at the length that URLs are safe to have.
	MaxAddressBytes = 2048
	// MaxAddresses bounds one party's alternative addresses, since a sender may try each in turn.
	MaxAddresses = 8
	// MaxQualifierBytes bounds one list of qualifiers, which a Superior stores for each Inferior.
	// It counts each qualifier as Qualifier.String spells it.
	MaxQualifierBytes = 16 << 10
)

const (
	// maxRecordedQualifierBytes bounds a status-item or a relationship in a node state, which gather
	// the qualifiers of several messages.
	maxRecordedQualifierBytes = 3 * MaxQualifierBytes
	// maxFragmentDepth leaves room for any message around a qualifier, so that one which was accepted
	// can always be passed on.
	maxFragmentDepth = MaxDepth - 16
	// maxNodes bounds the memory that a document of tiny elements and attributes can take.
	maxNodes = 1 << 20
	// maxAttributes is more than one element can have within maxRecordedQualifierBytes.
	maxAttributes = 10_000
	// maxDuration is where second counts saturate: it can be added to any time or other such duration.
	maxDuration = 100 * 365 * 24 * time.Hour
	// maxQuotedRunes keeps an error that names a value short enough to log.
	maxQuotedRunes = 120
	// maxFaultRunes is room for a peer's explanation of a fault, which may itself quote values.
	maxFaultRunes = 500
	// minSecretBytes is the shortest identifier that a summary blanks out of free text. A shorter one
	// can be guessed, and would match inside ordinary words.
	minSecretBytes = 4
	// usualMessages bounds the room set aside for an envelope's messages before any is known to be one.
	usualMessages = 1024
)
