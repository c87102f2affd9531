// Generated from transaction.schema.json. Do not edit.

/** Action says who did something to a transaction. */
export interface Action {
  at: string;
  /** `by` is the name of the caller's token, or of the user who ran a command through Temporal. For a caller with no name it is "the console", "the command line", or empty. */
  by: string;
  /** `inferiorId` is set if one Inferior was reported on, retried, resolved or given up. */
  inferiorId?: string;
  /** `inferiors` names, for people, those that a cohesion was asked to confirm or cancel. */
  inferiors?: string;
  /** `kind` is confirm, cancel, cancel-inferiors, extend, report, retry, resolve, give-up, move or import. */
  kind: string;
  /** `outcome` is what an operator stated. */
  outcome?: Outcome;
}

/** Activities names the activity of each step of one Shape. Each takes a Work. */
export interface Activities {
  /** `attempts` is how often `prepare` is tried before it counts as a refusal. Zero means DefaultAttempts. */
  attempts?: number;
  cancel?: string;
  confirm?: string;
  do?: string;
  final?: string;
  /** `options` is keyed by the word for a step, or by AllSteps. It comes before the three fields above: see OptionsOf. */
  options?: Record<string, ActivityOptions>;
  prepare?: string;
  /** `taskQueue` is by default the transaction's own. */
  taskQueue?: string;
  /** `timeout` bounds one attempt. Zero means DefaultTimeout. */
  timeout?: Duration;
  undo?: string;
}

/** ActivityOptions are Temporal's activity options, under Temporal's names. Zero means the default. */
export interface ActivityOptions {
  disableEagerExecution?: boolean;
  heartbeatTimeout?: Duration;
  priority?: Priority;
  retryPolicy?: RetryPolicy;
  /** `scheduleToCloseTimeout` bounds all attempts at a prepare together, which then refuses. */
  scheduleToCloseTimeout?: Duration;
  /** `scheduleToStartTimeout` bounds the wait for a worker. A prepare then refuses, and any other step is scheduled again. */
  scheduleToStartTimeout?: Duration;
  startToCloseTimeout?: Duration;
  summary?: string;
  taskQueue?: string;
}

/** Address is a place that takes BTP messages. Several addresses for one party are alternatives. */
export interface Address {
  /** `additionalInformation` is the additional-information, which senders copy into each message's TargetInfo. */
  additionalInformation?: string;
  bindingAddress: string;
  bindingName: string;
  /** `priority` orders alternatives, highest first. Zero means that none is stated. */
  priority?: number;
}

/** Allowed says which actions are worth offering for a transaction as it stands. The transaction may have changed by the time that one arrives, and then refuses it. */
export interface Allowed {
  cancel: boolean;
  /** `clear` ends an alarm. */
  clear: boolean;
  confirm: boolean;
  /** `download` is for the node-state document. */
  download: boolean;
  /** `extend` sets the time limit anew. */
  extend: boolean;
  prepare: boolean;
  resolve: boolean;
  retry: boolean;
  /** `select` is for a cohesion whose confirm-set is still open. */
  select: boolean;
  /** `settle` is to resolve with an outcome, which the transaction cannot find out by itself. */
  settle: boolean;
}

/** Choice is one Inferior in a signal's list. */
export interface Choice {
  id: string;
  qualifiers?: Array<string>;
  terms?: unknown;
}

/** Decision is the end that a node chooses for its work. */
export type Decision = 'confirm' | 'cancel';

/** Delivery is the message that a peer is owed. */
export interface Delivery {
  attempts?: number;
  lastError?: string;
  message?: string;
  next?: string;
}

/** A time such as 90s, 15m, 12h or 30d. */
export type Duration = string;

export interface Enlistment {
  inferiors: Array<Inferior>;
}

/** Extension is the JSON of the signal EXTEND. */
export interface Extension {
  /** `replyAddress` gets the reply, which also shows in the status. */
  replyAddress?: Address;
  /** `timeLimit` counts from now. */
  timeLimit: Duration;
}

/** HTTPRequest describes one HTTP request. Its Headers and URL may hold secrets, and are never shown. */
export interface HTTPRequest {
  headers?: Record<string, string>;
  /** `method` is by default POST. */
  method?: string;
  /** `url` may have {field} in its path and query, for a field of the offer. */
  url: string;
}

/** HTTPSteps holds the request of each step of one Shape. */
export interface HTTPSteps {
  cancel?: HTTPRequest;
  confirm?: HTTPRequest;
  do?: HTTPRequest;
  final?: HTTPRequest;
  prepare?: HTTPRequest;
  undo?: HTTPRequest;
}

/** Hook is a URL of the application's that is posted what has become of a transaction. */
export interface Hook {
  /** `url` may hold a secret, and is never shown. */
  url: string;
}

/** Inferior has exactly one of Activities, HTTP and Service. */
export interface Inferior {
  activities?: Activities;
  /** `after` names the steps of the same node that prepare and confirm before this Inferior, and cancel after it. */
  after?: Array<string>;
  data?: unknown;
  /** `holdFor` is how long the offer holds. */
  holdFor?: Duration;
  http?: HTTPSteps;
  name?: string;
  /** `service` names an entry of the catalogue. */
  service?: string;
  /** `wanted` keeps a cohesion that confirms all from going on without this Inferior. The Go API's handles set it. */
  wanted?: Wanted;
}

/** InferiorAllowed is Allowed for the actions that name one Inferior. */
export interface InferiorAllowed {
  /** `giveUp` is to resolve an Inferior that owes an answer, and whose message has failed or is overdue. */
  giveUp?: boolean;
  resolve?: boolean;
  retry?: boolean;
  /** `select` says that the Inferior can still be part of the confirm-set. */
  select?: boolean;
  settle?: boolean;
}

/** InferiorStatus is what a Superior knows of one Inferior. */
export interface InferiorStatus {
  address?: string;
  /** `after` holds the names of the steps that it comes after. `waitsFor` names an Inferior that keeps its next step from running, while one does. */
  after?: Array<string>;
  allowed?: InferiorAllowed;
  delivery?: Delivery;
  errorDetails?: unknown;
  /** `errorType` and `errorDetails` are those of the activity's error that `reason` tells of. See InferiorError. */
  errorType?: string;
  /** `expires` is when the Inferior will decide alone. */
  expires?: string;
  /** `gaveUp` says that an operator has stopped waiting for the Inferior. */
  gaveUp?: boolean;
  id: string;
  name?: string;
  /** `node` is the `id` of the Inferior's own node, if it is an inner node here or at another coordinator. */
  node?: string;
  /** `offer` is the value that the Inferior showed with its vote. OfferOf decodes it. */
  offer?: unknown;
  /** `qualifiers` are those of ENROL and of the latest PREPARED: the offer. */
  qualifiers?: Array<string>;
  /** `reason` says why the Inferior refused, withdrew or is in hazard, if that is known. */
  reason?: string;
  resolved?: boolean;
  rule?: string;
  service?: string;
  /** `shape` is "hold", "do-undo" or "final" for an Inferior that is made of steps. `service` names its entry in the catalogue, if it has one, and `rule` says which of that service's rules matched last, or that none did. */
  shape?: string;
  status: State;
  /** `trouble` says how the Inferior makes the outcome Mixed. */
  trouble?: string;
  waitsFor?: string;
}

/** Input is the public input of a transaction's workflow. */
export interface Input {
  inferiors?: Array<Inferior>;
  name?: string;
  /** `onOutcome` is posted the outcome. */
  onOutcome?: Hook;
  /** `strictAll` has a cohesion cancel where "all" would silently leave out a step whose offer has lapsed. */
  strictAll?: boolean;
  /** What to do with all Inferiors at once. */
  then?: 'prepare' | 'confirm';
  timeLimit?: Duration;
  type: TransactionType;
}

/** Item names one Inferior in a Terminator's list, with the qualifiers to pass on to it. */
export interface Item {
  id: string;
  qualifiers?: Array<string>;
}

/** Message is any BTP message, or a related group of them. Kind says which fields apply. */
export interface Message {
  completion?: string;
  confirmReceived?: boolean;
  deciderAddresses?: Array<Address>;
  defaultIsCancel?: boolean;
  faultData?: string;
  faultText?: string;
  faultType?: string;
  inferiorAddresses?: Array<Address>;
  inferiorId?: string;
  /** `inferiors` is the inferiors-list or qualified-inferiors-list. Nil means that there is no list. An empty list is always refused, so that it can never be taken for "all". */
  inferiors?: Array<Item>;
  kind: string;
  level?: string;
  newAddresses?: Array<Address>;
  oldAddresses?: Array<Address>;
  qualifiers?: Array<string>;
  /** `related` holds the members of a RelatedGroup, none of which is a group. */
  related?: Array<Message>;
  replyAddress?: Address;
  reportHazard?: boolean;
  responderId?: string;
  responseRequested?: boolean;
  senderAddress?: Address;
  state?: State;
  statuses?: Array<StatusItem>;
  superiorAddresses?: Array<Address>;
  superiorId?: string;
  targetId?: string;
  targetInfo?: string;
  transactionId?: string;
  /** `type` is the transaction-type of BEGIN and the superior-type of CONTEXT. */
  type?: TransactionType;
}

/** Need is the first reason for which a transaction needs an operator. */
export interface Need {
  /** `code` names the reason, such as "mixed" or "failing". `runbook` is the address of what to do about it. */
  code: string;
  /** `error` says what last went wrong. */
  error?: string;
  /** `inferiorId` and `inferiorName` say which Inferior is concerned, if one is. `others` counts the further Inferiors that give the same reason. */
  inferiorId?: string;
  inferiorName?: string;
  others?: number;
  runbook: string;
  /** `since` is when the need arose, if that is known. */
  since?: string;
}

/** Note is what an operator recorded on resolving trouble. */
export interface Note {
  at: string;
  /** `gaveUp` says that the operator stopped waiting for the Inferior, and `lastError` what had gone wrong until then. */
  gaveUp?: boolean;
  /** `inferiorId` is empty for a note on the whole transaction. */
  inferiorId?: string;
  lastError?: string;
  text: string;
}

/** Outcome is how a transaction ended. */
export type Outcome = 'confirmed' | 'cancelled' | 'mixed' | 'moved';

/** Priority is Temporal's. */
export interface Priority {
  fairnessKey?: string;
  fairnessWeight?: number;
  priorityKey?: number;
}

/** Report says from outside what state an Inferior's hold is in. Its JSON is public. */
export interface Report {
  /** `inferior` is an inferior-identifier. */
  inferior: string;
  is: 'held' | 'confirmed' | 'cancelled' | 'pending' | 'unknown';
}

/** Request is the JSON of a Terminator's signal. */
export interface Request {
  /** `inferiors` says which the request is about. Leave it out to mean all. */
  inferiors?: Array<Choice>;
  /** `replyAddress` gets the reply, which also shows in the status. */
  replyAddress?: Address;
  /** `reportHazard` holds the reply back until every Inferior has answered. */
  reportHazard?: boolean;
  /** `waitFor` is "chosen" for a reply to CONFIRM_TRANSACTION once those have confirmed, though others are still being cancelled, or "all". */
  waitFor?: 'chosen' | 'all';
  /** `within` is how long PREPARE_INFERIORS waits for votes. */
  within?: Duration;
}

/** Result is what a transaction's workflow returns. */
export interface Result {
  /** `cancelledBy` is the ID of the Inferior whose refusal or withdrawal cancelled the transaction, if one did. */
  cancelledBy?: string;
  /** `inferiors` gives each one's ID, Name, Status, Trouble and `reason`, and its Offer if there is space. `omitted` counts those that did not fit in a payload; the status query has them all. */
  inferiors: Array<InferiorStatus>;
  omitted?: number;
  outcome: Outcome;
  /** `reason` says why, and for Mixed who. */
  reason: string;
}

/** RetryPolicy is Temporal's. */
export interface RetryPolicy {
  backoffCoefficient?: number;
  initialInterval?: Duration;
  maximumAttempts?: number;
  maximumInterval?: Duration;
  /** `nonRetryableErrorTypes` refuse the work if a prepare gives them, and are hazards if another step does. */
  nonRetryableErrorTypes?: Array<string>;
}

/** SignalStatus is what came of one signal. */
export interface SignalStatus {
  at: string;
  name: string;
  /** `reply` is nil until it is ready. It may be a FAULT. A long list of statuses is cut short. */
  reply?: Message;
}

export interface Signals {
  CANCEL_INFERIORS?: Request;
  CANCEL_TRANSACTION?: Request;
  CONFIRM_TRANSACTION?: Request;
  ENLIST?: Enlistment;
  EXTEND?: Extension;
  PREPARE_INFERIORS?: Request;
  REPORT?: Report;
}

/** State is the value of a status-item, of STATUS, or of SUPERIOR_STATE and INFERIOR_STATE. Each of those allows its own subset. */
export type State = 'created' | 'enrolling' | 'active' | 'resigning' | 'resigned' | 'preparing' | 'prepared' | 'prepared-received' | 'autonomously-confirmed' | 'autonomously-cancelled' | 'confirming' | 'confirmed' | 'cancelling' | 'cancelled' | 'cancel-contradiction' | 'confirm-contradiction' | 'hazard' | 'contradicted' | 'invalid' | 'unknown' | 'inaccessible';

/** Status is one node of a transaction tree, as it stands. */
export interface Status {
  /** `actions` holds the latest things that callers have done, oldest first. */
  actions?: Array<Action>;
  actionsDropped?: number;
  allowed: Allowed;
  /** `attention` says why an operator should look, if one should. `need` says the same to a program. */
  attention?: string;
  began?: string;
  /** `cancelledBy` is as in Result. */
  cancelledBy?: string;
  /** `context` is the value for a BTP-`context` header, if the workflow's `id` is one that its starter chose. Such an `id` gives participants no right to enrol. */
  context?: string;
  /** `contextId` is the superior-identifier in that CONTEXT, by which inner nodes know their `superior`. */
  contextId?: string;
  /** `deadline` is when the time limit cancels the transaction, while it still can. */
  deadline?: string;
  decided?: string;
  decision?: Decision;
  /** `id` is the superior-identifier, which is also the workflow `id`. */
  id: string;
  inferiors: Array<InferiorStatus>;
  /** `key` is the business key, or the first 200 characters of a longer one. */
  key?: string;
  movedTo?: string;
  name?: string;
  need?: Need;
  /** `next` is set if more `inferiors` follow: query again with it. */
  next?: number;
  notes?: Array<Note>;
  /** `notesDropped` and `actionsDropped` count those that there is no more room for. */
  notesDropped?: number;
  /** `outcome` is empty until every Inferior has answered, or one has made it Mixed. */
  outcome?: Outcome;
  reason?: string;
  /** `record` is "transaction", unless this only stands in for a record that is "lost", for the identifier of an "other-store", or for an "alarm" about the whole store. A stand-in has no `type` and no `role`. */
  record?: string;
  role?: string;
  /** `signals` holds the latest signals, oldest first. */
  signals?: Array<SignalStatus>;
  state: State;
  /** `superior` is set for an inner node. */
  superior?: SuperiorStatus;
  type?: TransactionType;
}

/** StatusItem is one Inferior's entry in INFERIOR_STATUSES. */
export interface StatusItem {
  id: string;
  qualifiers?: Array<string>;
  state: State;
}

/** SuperiorStatus is what an inner node knows of its Superior. */
export interface SuperiorStatus {
  address: string;
  delivery?: Delivery;
  /** `id` is the superior-identifier in the CONTEXT, and `node` the `id` of the Superior's own Status. */
  id: string;
  node?: string;
  type?: TransactionType;
}

/** TransactionType says how a Superior finds its confirm-set. */
export type TransactionType = 'atom' | 'cohesion';

/** Wanted says when a cohesion that confirms "all" has to cancel, and not go on without an Inferior that has gone. */
export type Wanted = 'always' | 'once-offered';

/** Work is the argument of an activity. */
export interface Work {
  data: unknown;
  /** `earlier` holds, by name, the offers of the Inferiors in After that are prepared. */
  earlier?: Record<string, unknown>;
  /** `id` is the inferior-identifier. */
  id: string;
  offer: unknown;
  /** `offerAbridged` says that the offer was too large to keep, so `offer` holds only its short fields. */
  offerAbridged?: boolean;
  /** `prepared` is false for a cancel after a prepare that failed, and may have done part of its work. */
  prepared: boolean;
  terms: unknown;
}
