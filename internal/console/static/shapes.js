// The shapes of the API's answers. Only the type checker loads this file.

/**
 * @typedef {object} Need
 * @property {string} code
 * @property {string} [inferiorId]
 * @property {string} [inferiorName]
 * @property {string} [error]
 * @property {string} [since]
 * @property {number} [others]
 * @property {string} [runbook]
 */

/**
 * @typedef {object} Row
 * @property {string} id
 * @property {string} [name]
 * @property {string} [key]
 * @property {string} role
 * @property {string} [record]
 * @property {string} state
 * @property {string} [outcome]
 * @property {string} [attention]
 * @property {Need} [need]
 * @property {string} began
 * @property {number} [inferiors]
 * @property {{field: string, text: string}[]} [matched]
 */

/** @typedef {{rows: Row[], next?: string, stoppedAt?: string, partlySearched?: number}} Listing */
/** @typedef {{open: number, inDoubt: number, attention: number, atLeast?: boolean, asOf: string}} Counts */
/** @typedef {{name?: string, readOnly: boolean, reachesTemporal: boolean, now: string} & Limits} Session */
/** @typedef {{maxNoteBytes: number}} Limits */
/** @typedef {{message?: string, attempts?: number, next?: string, lastError?: string}} Delivery */
/** @typedef {{name: string, text: string}} Line */
/** @typedef {{id: string, name?: string, here: boolean, cancelsToo: boolean}} Ancestor */

/**
 * @typedef {'prepare' | 'confirm' | 'cancel' | 'select' | 'extend'} Request
 * @typedef {Record<Request | 'retry' | 'resolve' | 'settle' | 'clear' | 'download', boolean>} Allowed
 * @typedef {Partial<Record<'retry' | 'resolve' | 'giveUp' | 'settle', boolean>>} InferiorAllowed
 */

/**
 * @typedef {object} Inferior
 * @property {string} id
 * @property {string} label
 * @property {string} status
 * @property {string} [address]
 * @property {string} [expires]
 * @property {string} [reason]
 * @property {string} [trouble]
 * @property {boolean} [resolved]
 * @property {boolean} [gaveUp]
 * @property {Delivery} [delivery]
 * @property {string} [node]
 * @property {'shown' | 'elsewhere' | 'unread'} [branch]
 * @property {string} [shape]
 * @property {string[]} [after]
 * @property {string} [waitsFor]
 * @property {string} [service]
 * @property {string} [rule]
 * @property {Line[]} [offer]
 * @property {boolean} [selectable]
 * @property {InferiorAllowed} [allowed]
 */

/**
 * @typedef {object} Entry
 * @property {number} number
 * @property {string} at
 * @property {boolean} sent
 * @property {string} kind
 * @property {string} summary
 * @property {boolean} [failed]
 * @property {string} [error]
 * @property {'application' | 'superior' | 'inferior'} party
 * @property {string} [inferiorId]
 * @property {string} [inferiorName]
 * @property {boolean} [step]
 * @property {string} [shape]
 * @property {number} [tries]
 * @property {Line[]} [details]
 * @property {string} [xml]
 * @property {boolean} [abridged]
 */

/**
 * @typedef {object} Deed
 * @property {string} at
 * @property {string} [by]
 * @property {string} kind
 * @property {string} [whom]
 * @property {string} [outcome]
 * @property {string} [note]
 * @property {string} [lastError]
 */

/**
 * @typedef {object} TreeNode
 * @property {string} id
 * @property {string} [name]
 * @property {string} [key]
 * @property {string} [role]
 * @property {string} [record]
 * @property {'atom' | 'cohesion'} [type]
 * @property {string} state
 * @property {string} [decision]
 * @property {string} [outcome]
 * @property {string} [reason]
 * @property {string} [attention]
 * @property {Need} [need]
 * @property {string} [began]
 * @property {string} [decided]
 * @property {string} [deadline]
 * @property {string} [movedTo]
 * @property {boolean} [interrupted]
 * @property {string} [workflowUrl]
 * @property {{id: string, address: string, delivery?: Delivery}} [superior]
 * @property {Deed[]} [deeds]
 * @property {number} [actionsDropped]
 * @property {number} [notesDropped]
 * @property {Allowed} allowed
 * @property {Inferior[]} inferiors
 * @property {number} from
 * @property {number} matching
 * @property {number} total
 * @property {Record<string, number>} tally
 * @property {{entries: Entry[], dropped: number}} [journal]
 * @property {Ancestor[]} [above]
 * @property {TreeNode[]} [below]
 * @property {number} [unread]
 */

/**
 * How far a page can be believed.
 * @typedef {object} Freshness
 * @property {string} warning Why it is not being updated, or empty.
 * @property {boolean} current It was read in the last few seconds, and there is no warning.
 * @property {number} asOf When it was read, or 0.
 */

/**
 * What the address bar names.
 * @typedef {object} Page
 * @property {(signal: AbortSignal) => Promise<{content: unknown, asOf?: number}>} load Fetches, and returns what
 *   would differ if the page had changed.
 * @property {(freshness: Freshness, refusal?: import('./api.js').ApiError) => Element} view
 * @property {(freshness: Freshness) => string} title
 * @property {number} longestPause The milliseconds between loads when nobody is watching.
 */

/**
 * What a page may ask of the console: to draw it again, or to load it again first.
 * @typedef {{draw: () => void, reload: () => void, session: () => Session | undefined}} Shell
 */

export {};
