package btpxml

import "strings"

// Kind is a message's element name.
type Kind string

// The kinds of message.
const (
	Begin                   Kind = "begin"
	Begun                   Kind = "begun"
	Context                 Kind = "context"
	ContextReply            Kind = "context-reply"
	PrepareInferiors        Kind = "prepare-inferiors"
	CancelInferiors         Kind = "cancel-inferiors"
	ConfirmTransaction      Kind = "confirm-transaction"
	CancelTransaction       Kind = "cancel-transaction"
	TransactionConfirmed    Kind = "transaction-confirmed"
	TransactionCancelled    Kind = "transaction-cancelled"
	RequestInferiorStatuses Kind = "request-inferior-statuses"
	InferiorStatuses        Kind = "inferior-statuses"
	RequestStatus           Kind = "request-status"
	Status                  Kind = "status"
	Enrol                   Kind = "enrol"
	Enrolled                Kind = "enrolled"
	Resign                  Kind = "resign"
	Resigned                Kind = "resigned"
	Prepare                 Kind = "prepare"
	Prepared                Kind = "prepared"
	Confirm                 Kind = "confirm"
	ConfirmOnePhase         Kind = "confirm-one-phase"
	Confirmed               Kind = "confirmed"
	Cancel                  Kind = "cancel"
	Cancelled               Kind = "cancelled"
	Hazard                  Kind = "hazard"
	Contradiction           Kind = "contradiction"
	SuperiorState           Kind = "superior-state"
	InferiorState           Kind = "inferior-state"
	Redirect                Kind = "redirect"
	Fault                   Kind = "fault"
	RelatedGroup            Kind = "related-group"
)

// Name spells the kind as the specification does: CONFIRM_TRANSACTION.
func (k Kind) Name() string {
	return strings.ToUpper(strings.ReplaceAll(string(k), "-", "_"))
}

// TransactionType says how a Superior finds its confirm-set.
type TransactionType string

// In an atom all Inferiors confirm or none does. In a cohesion the application picks.
const (
	Atom     TransactionType = "atom"
	Cohesion TransactionType = "cohesion"
)

// Decision is the end that a node chooses for its work.
type Decision string

// The two decisions.
const (
	DecisionConfirm Decision = "confirm"
	DecisionCancel  Decision = "cancel"
)

// State is the value of a status-item, of STATUS, or of SUPERIOR_STATE and INFERIOR_STATE. Each of
// those allows its own subset.
type State string

// The states.
const (
	StateCreated               State = "created"
	StateEnrolling             State = "enrolling"
	StateActive                State = "active"
	StateResigning             State = "resigning"
	StateResigned              State = "resigned"
	StatePreparing             State = "preparing"
	StatePrepared              State = "prepared"
	StatePreparedReceived      State = "prepared-received"
	StateAutonomouslyConfirmed State = "autonomously-confirmed"
	StateAutonomouslyCancelled State = "autonomously-cancelled"
	StateConfirming            State = "confirming"
	StateConfirmed             State = "confirmed"
	StateCancelling            State = "cancelling"
	StateCancelled             State = "cancelled"
	StateCancelContradiction   State = "cancel-contradiction"  // told to confirm, but cancelled
	StateConfirmContradiction  State = "confirm-contradiction" // told to cancel, but confirmed
	StateHazard                State = "hazard"
	StateContradicted          State = "contradicted"
	StateInvalid               State = "invalid"
	StateUnknown               State = "unknown"
	StateInaccessible          State = "inaccessible"
)

// Completion is the completion-status of CONTEXT_REPLY.
type Completion string

// The completion statuses.
const (
	Completed  Completion = "completed"
	Incomplete Completion = "incomplete"
	Related    Completion = "related"    // the ENROLs are in the same related group
	Repudiated Completion = "repudiated" // work was done that no Inferior answers for
)

// HazardLevel says how sure a HAZARD is.
type HazardLevel string

// The hazard levels.
const (
	HazardMixed    HazardLevel = "mixed"
	HazardPossible HazardLevel = "possible"
)

// FaultType is the fault-type of FAULT.
type FaultType string

// The fault types.
const (
	FaultCommunicationFailure FaultType = "communication-failure"
	FaultDuplicateInferior    FaultType = "duplicate-inferior"
	FaultGeneral              FaultType = "general"
	FaultInvalidDecider       FaultType = "invalid-decider"
	FaultInvalidInferior      FaultType = "invalid-inferior"
	FaultInvalidSuperior      FaultType = "invalid-superior"
	FaultInvalidTerminator    FaultType = "invalid-terminator"
	FaultRedirect             FaultType = "redirect"
	FaultStatusRefused        FaultType = "status-refused"
	FaultUnknownParameter     FaultType = "unknown-parameter"
	FaultUnknownTransaction   FaultType = "unknown-transaction"
	FaultUnsupportedQualifier FaultType = "unsupported-qualifier"
	FaultWrongState           FaultType = "wrong-state"
)
