package api

import (
	"time"
)

// What the API refuses to go past. openapi.json and docs/reference/limits.md state these too.
const (
	// maxBodyBytes holds a list of the most Inferiors that a transaction admits.
	maxBodyBytes = 4 << 20
	// maxKeyBytes bounds a business key, which travels in a qualifier.
	maxKeyBytes = 8 << 10
	// maxReplyValues bounds the documents that one request has us parse.
	maxReplyValues = 1000
	// maxIDBytes is the longest workflow ID that Temporal takes.
	maxIDBytes = 1000
	// maxWithin bounds how long a request for offers holds its connection.
	maxWithin = 10 * time.Minute
	// maxReads bounds the memory that GETs in progress take.
	maxReads = 4096
)
