package carrier

import "time"

// Timeout bounds one request and its response. It is longer than a peer may wait for a reply to be ready.
const Timeout = 30 * time.Second

// MaxResponseBytes holds INFERIOR_STATUSES for tens of thousands of Inferiors.
const MaxResponseBytes = 8 << 20

const (
	// maxHeadStart lets the last of btpxml.MaxAddresses alternatives start with half of Timeout left.
	maxHeadStart = 2 * time.Second
	// connectTimeout bounds dialling with the TLS handshake, and leaves room for a few lost packets.
	connectTimeout = 10 * time.Second

	// lookupTimeout bounds the look at a name that a proxy will look up again.
	lookupTimeout = 2 * time.Second
	// maxIdlePerHost keeps a connection for each request that a busy host has open at once, so that
	// thousands of requests a second do not use up the local ports.
	maxIdlePerHost = 512
	// maxIdle bounds the file descriptors that are held between requests.
	maxIdle = 1024
	// idleTimeout is under the minute after which load balancers commonly drop a connection.
	idleTimeout = 50 * time.Second

	// maxHeaderBytes is twice what common proxies pass on.
	maxHeaderBytes = 32 << 10
	// ordinaryResponseBytes holds any one Inferior's answer. A response is large when it is longer than
	// this and twice its request together.
	ordinaryResponseBytes = 64 << 10
	// maxLargeResponses is how many large responses are read at once, so that thousands of endless
	// bodies cannot take MaxResponseBytes each. Ordinary responses never wait for these.
	maxLargeResponses = 8
	// largeResponseWait is ample for honest large responses to finish.
	largeResponseWait = 5 * time.Second
	// largeResponseTurn is how long a large response is read before it may have to give way to another.
	largeResponseTurn = time.Second
	// largeResponsePoll is how often a large response that waits looks for a slot.
	largeResponsePoll = 10 * time.Millisecond
	// unusedBodyWait lets a short body follow its header, which saves the connection.
	unusedBodyWait = 50 * time.Millisecond
	// failureTextWait is how long a failure's body is waited for, if it is only to be shown.
	failureTextWait = 2 * time.Second
	// maxRetryAfter keeps a peer's slip from silencing a step for good.
	maxRetryAfter = 24 * time.Hour
	// maxFaultBytes is how far into a refusal its faultstring is looked for.
	maxFaultBytes = 16 << 10

	// maxTextRunes keeps an error short enough to store for each of thousands of Inferiors.
	maxTextRunes = 300
	// minSecretBytes keeps a query such as ?a from being hidden in every word of an error.
	minSecretBytes = 4
	// minCredentialBytes keeps a short credential from being hidden in the ordinary values of an offer.
	minCredentialBytes = 8
	// A header's value counts as a credential from minUnnamedCredentialBytes, whatever its name. So does a value in
	// a query from minRandomBytes, if it looks random.
	minUnnamedCredentialBytes = 12
	minRandomBytes            = 16
	// retryAfterSeconds matches the first interval at which peers repeat a message.
	retryAfterSeconds = "1"
)
