package payload

// The activities through which workflows reach what only a Temporal client can. Their arguments and results
// are Packed.
const (
	// SubmitActivity takes a Submission, and returns the Response's Refusal.
	SubmitActivity = "btp.Submit"
	// StatusActivity takes a superior-identifier, and returns a btp.Status, or null if there is no such workflow.
	StatusActivity = "btp.Status"
	// ResetsActivity takes an Execution, and returns the IDs of the events at which its history was reset.
	ResetsActivity = "btp.Resets"
	// ParentActivity takes a Lineage, and returns a ParentState.
	ParentActivity = "btp.Parent"
)

// Submission is a workflow's request to a node. It is safe to repeat.
type Submission struct {
	Node    string  `json:"node"`
	Request Request `json:"request"`
}

// Execution names one run of a workflow.
type Execution struct {
	WorkflowID string `json:"workflowId"`
	RunID      string `json:"runId"`
}

// Lineage names a node's workflow, and the run that started it.
type Lineage struct {
	Node   string    `json:"node"`
	Parent Execution `json:"parent"`
}

// ParentState is what has become of the workflow that started a node, through any resets.
type ParentState string

// The states of a parent.
const (
	// ParentRunning says that the parent still holds the node as a child that ends with it.
	ParentRunning ParentState = "running"
	// ParentDetached says that the node is meant to outlive the parent.
	ParentDetached ParentState = "detached"
	// ParentEnded says that the parent has closed.
	ParentEnded ParentState = "ended"
	// ParentRewound says that the parent was reset to before it started the node.
	ParentRewound ParentState = "rewound"
)

// RewoundReason is the reason for cancelling a transaction whose parent is ParentRewound.
const RewoundReason = "the workflow that began it was reset to before Begin"
