// Package btp holds what every user of this coordinator shares: how to choose Inferiors, what can
// come of a transaction, and how it is reported.
//
// The Business Transaction Protocol (BTP) lets an application gather provisional offers from
// independent services, then confirm all of them (an atom) or those that it picks (a cohesion). Each
// transaction is a Temporal workflow.
//
//   - Package worker adds the coordinator to a Temporal worker.
//   - Package workflows runs transactions from your own workflows, and package btptest tests them.
//   - Package client runs transactions from any other Go code.
//   - Package participant lets a service take part, without Temporal.
//   - Package btpxml holds the messages, and reads and writes their XML.
package btp
