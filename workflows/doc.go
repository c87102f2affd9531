// Package workflows holds the calls with which your own workflows begin transactions and take part in them.
//
// Describe each piece of work with [ActivitySteps] or [HTTPSteps], and give it to [Atom] to have all of it
// done or none, or to [Begin] to choose among the offers. [Transaction.Bind] brings in services that speak
// BTP, and [Enlist] an Inferior that is a workflow.
//
// The worker that runs these workflows needs the plugin from package worker.
package workflows
