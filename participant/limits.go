package participant

import "time"

// What is accepted.
const (
	// maxRequestBytes holds an envelope of hundreds of messages that each have qualifiers.
	maxRequestBytes = 8 << 20
	// maxDataBytes bounds a row, which is written whole at each step.
	maxDataBytes = 1 << 20
	// maxMySQLNameBytes is the width of the service column.
	maxMySQLNameBytes = 255
)

// SQL transactions.
const (
	// maxBatch takes a Superior's whole envelope in one commit.
	maxBatch = 256
	// maxBatchTime commits what is done when callbacks are slow, so that locks are not held for long.
	maxBatchTime = time.Second
	// defaultCallbackTimeout lets a hung callback fail before the Superior's request does, at 30 s.
	defaultCallbackTimeout = 20 * time.Second
	// maxCallbackTimeout bounds how long a callback may hold its locks and its connection.
	maxCallbackTimeout = 24 * time.Hour
	// contentionMargin is how much longer than one callback a busy database is tried.
	contentionMargin = 5 * time.Second
	// transactionMargin is the time that a transaction has for all but its callbacks.
	transactionMargin = 20 * time.Second
	// One envelope takes the pool's idle connections, from minParallelCommits to maxParallelCommits of them.
	// minParallelShare is the fewest changes that are worth one more.
	minParallelCommits = 4
	maxParallelCommits = 16
	minParallelShare   = 8
	// maxLockPause is short against a commit on a slow disk, and keeps waiting cheap.
	maxLockPause = 20 * time.Millisecond
)

// Background work.
const (
	// defaultRetention outlasts a Superior's outage over a holiday.
	defaultRetention = 7 * 24 * time.Hour
	// minRetention is the longest pause between a Superior's repeats. With less, work that was lost
	// could pass for forgotten before the Superior next asked about it.
	minRetention = time.Hour
	// sweepInterval is how late an expiry or a repeat can be. BTP counts time in seconds.
	sweepInterval = 250 * time.Millisecond
	// takeoverDelay is how long a request has to lock a row whose task it has recorded. After that it is taken
	// to have died: the background does the task, or cancels if that was Join's Prepare.
	takeoverDelay = 5 * time.Second
	// enrolTimeout allows for three repeats of ENROL while the application's caller waits.
	enrolTimeout = 10 * time.Second
	// enrolPollInterval is how soon Enrol sees an ENROLLED that came later, perhaps to another replica.
	enrolPollInterval = 20 * time.Millisecond
	// A failing callback is tried again at the pace at which BTP repeats messages.
	firstRetry = time.Second
	maxRetry   = time.Minute
	// triesBeforeListing is as many failures as make a transaction need attention at its coordinator.
	triesBeforeListing = 5
	// maxBackground bounds goroutines and sockets, with room for many Superiors that hang.
	maxBackground = 1024
	// maxBackgroundTasks leaves most of PostgreSQL's default 100 connections to the application.
	maxBackgroundTasks = 16
	// warningInterval keeps an outage from filling the log.
	warningInterval = time.Minute
)
