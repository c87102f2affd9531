package carrier

import "time"

// Timeout bounds one request and its response. It is longer than a peer may wait for a reply to be ready.
const Timeout = 30 * time.Second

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
	// maxResponseBytes holds INFERIOR_STATUSES for tens of thousands of Inferiors.
	maxResponseBytes = 8 << 20
	// ordinaryResponseBytes holds any one Inferior's answer. A response is large when it is longer than
	// this and twice its request together.
	ordinaryResponseBytes = 64 << 10
	// maxLargeResponses is how many large responses are read at once, so that thousands of endless
	// bodies cannot take maxResponseBytes each. Ordinary responses never wait for these.
	maxLargeResponses = 8
	// largeResponseWait is ample for honest large responses to finish.
	largeResponseWait = 5 * time.Second
	// maxFaultBytes is how far into a refusal its faultstring is looked for.
	maxFaultBytes = 16 << 10

	// maxTextRunes keeps an error short enough to store for each of thousands of Inferiors.
	maxTextRunes = 300
	// minSecretBytes keeps a query such as ?a from being hidden in every word of an error.
	minSecretBytes = 4
	// retryAfterSeconds matches the first interval at which peers repeat a message.
	retryAfterSeconds = "1"
)
