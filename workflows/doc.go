// Package workflows holds the workflow that runs each node of a transaction, and the calls with which
// your own workflows begin transactions and take part in them.
//
// The worker that runs these workflows needs the plugin from package worker.
package workflows
