package catalogue

import "time"

// What a catalogue may hold.
const (
	// MaxFileBytes holds hundreds of services.
	MaxFileBytes = 1 << 20
	// MaxChain is how many requests one attempt at a step may send, each after the other's `then`.
	MaxChain = 16
	// maxRequests bounds the requests of one service, and maxRules the rules of each, and so the work of checking.
	maxRequests = 100
	maxRules    = 200
	// maxValues bounds the YAML once its aliases are expanded, at what a file of MaxFileBytes can hold without any.
	maxValues = 500_000
	// maxDepth bounds the nesting of the YAML, and stops an alias that contains itself.
	maxDepth = 64
	// maxProblemsInError keeps an error to what a person reads at once.
	maxProblemsInError = 10
)

// What a call may do.
const (
	// maxRedirects is more than an honest service needs.
	maxRedirects = 5
	// maxSecretBytes is what common servers take in one header.
	maxSecretBytes = 8 << 10
	// A token is renewed a tenth of its life before it expires, but at most maxTokenMargin before.
	tokenMarginShare = 10
	maxTokenMargin   = time.Minute
)
