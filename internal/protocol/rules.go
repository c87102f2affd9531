package protocol

// Rule is a way of behaving that some release brought. Open workflows replay through the rules that they were
// recorded with, so code that would make other commands than an earlier release asks Node.Follows first.
type Rule struct {
	// since is the first Version of a node that follows the rule.
	since int
}

// Follows tells whether a rule holds for the node.
func (n *Node) Follows(rule Rule) bool { return n.Version >= rule.since }

// The rules of version 2.
var (
	// RunsSteps lets a node have Inferiors that are made of steps, take terms for them, limit a wait for votes,
	// and signal its status to its parent.
	RunsSteps = Rule{since: 2}
	// AccountsForWork has a node record the work that was refused, never enrolled, or is reported by a call.
	AccountsForWork = Rule{since: 2}
	// GivesReasons has replies say why a transaction cancelled or needs attention, and why an Inferior refused.
	GivesReasons = Rule{since: 2}
	// RejectsUnusableAnswers counts an answer that cannot be used as a failure, and tells the peer why.
	RejectsUnusableAnswers = Rule{since: 2}
	// SlowsRepeats has a message that has failed for an hour go less often.
	SlowsRepeats = Rule{since: 2}
	// NoticesSilence has an outcome that goes unanswered need attention.
	NoticesSilence = Rule{since: 2}
	// NotifiesOperator has the workflow record each need for attention, and post it.
	NotifiesOperator = Rule{since: 2}
	// RetryStoresCopy has a retry store the copy of an unresolved node again.
	RetryStoresCopy = Rule{since: 2}
	// RemembersListing records that a cohesion's confirm-set was given as a list.
	RemembersListing = Rule{since: 2}
	// ProtectsInnerNodes keeps from an inner node the qualifiers that it would refuse for ever.
	ProtectsInnerNodes = Rule{since: 2}
	// RemembersRoute has a node know every place that it has left, change its destination, and say whether it
	// took a request before it moved.
	RemembersRoute = Rule{since: 2}
	// KeepsListsCurrent has the memo follow every change, and hold the text for searches.
	KeepsListsCurrent = Rule{since: 2}
	// WatchesParent has the workflow ask whether its parent was reset, or has ended.
	WatchesParent = Rule{since: 2}
	// WakesCallers lets a caller wait in an update, and a parent get its reply in the workflow's result.
	WakesCallers = Rule{since: 2}
	// NoticesItsPast has the workflow notice that it was reset, and take up later rules in mid-run.
	NoticesItsPast = Rule{since: 2}
)

// The rules of version 3.
var (
	// SavesEvents has the workflow send the votes so far without a commit, set no timer that an earlier one
	// makes needless, and record nothing about the coordinator's own signals.
	SavesEvents = Rule{since: 3}
	// TakesStartAtItsOwnTime has every try at the first workflow task take the start as of the start event, so
	// that a late try accounts for all that a lost one has sent.
	TakesStartAtItsOwnTime = Rule{since: 3}
	// RewindComesFirst has a reset or a restore be known before any other input, and protects holds after both.
	RewindComesFirst = Rule{since: 3}
	// ChangesWhileOpen lets the Terminator set the time limit anew, wait for the chosen alone, and dismiss an
	// Inferior that has gone.
	ChangesWhileOpen = Rule{since: 3}
	// ListsWhoNeedsAttention has the memo say which Inferior needs attention, and follow its last error.
	ListsWhoNeedsAttention = Rule{since: 3}
	// KeepsWhatActivitiesGive has a node keep an offer of any encoding, and an error's causes, type, details and
	// delay. Replies then name the Inferior that cancelled the transaction.
	KeepsWhatActivitiesGive = Rule{since: 3}
	// ReadsFieldsInAnyCase has an offer's "Id" fill {id} in a URL, and its "Expires" count as "expires".
	ReadsFieldsInAnyCase = Rule{since: 3}
	// RunsShapes lets a node have services, do and undo, a final and an order, and take a report or a retry of one.
	RunsShapes = Rule{since: 3}
	// HearsLateAnswers has a node stay open for the calls that are out, record their answers, and cancel a late hold.
	HearsLateAnswers = Rule{since: 3}
	// StopsActivities has the workflow ask the activity of a step to stop once it is no longer wanted.
	StopsActivities = Rule{since: 3}
	// SearchesOffers has the memo hold the identifiers in offers, and say what each of its texts is and if any is missing.
	SearchesOffers = Rule{since: 3}
	// KeepsKeysApart has a node that begins under it record that its business key is exact.
	KeepsKeysApart = Rule{since: 3}
)
