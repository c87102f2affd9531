// The shapes of the API's answers. Only the type checker loads this file.

/**
 * @typedef {object} Row
 * @property {string} id
 * @property {string} [name]
 * @property {string} role
 * @property {string} state
 * @property {string} [outcome]
 * @property {string} [attention]
 * @property {string} began
 * @property {number} [inferiors]
 */

/** @typedef {{rows: Row[], next?: string, stoppedAt?: string}} Listing */
/** @typedef {{open: number, inDoubt: number, attention: number, atLeast?: boolean}} Counts */
/** @typedef {{message?: string, attempts?: number, next?: string, lastError?: string}} Delivery */

/**
 * @typedef {object} Inferior
 * @property {string} id
 * @property {string} [name]
 * @property {string} status
 * @property {string} [address]
 * @property {string} [expires]
 * @property {string} [reason]
 * @property {string} [trouble]
 * @property {boolean} [resolved]
 * @property {Delivery} [delivery]
 * @property {string} [node]
 * @property {{name: string, text: string}[]} [offer]
 * @property {boolean} [selectable]
 */

/**
 * @typedef {object} Entry
 * @property {number} number
 * @property {string} at
 * @property {boolean} sent
 * @property {string} kind
 * @property {string} summary
 * @property {boolean} [failed]
 * @property {'application' | 'superior' | 'inferior'} party
 * @property {string} [inferiorId]
 * @property {string} [inferiorName]
 * @property {string} [xml]
 * @property {boolean} [abridged]
 */

/**
 * @typedef {object} TreeNode
 * @property {string} id
 * @property {string} [name]
 * @property {string} [role]
 * @property {'atom' | 'cohesion'} type
 * @property {string} state
 * @property {string} [decision]
 * @property {string} [outcome]
 * @property {string} [reason]
 * @property {string} [attention]
 * @property {string} began
 * @property {string} [decided]
 * @property {string} [deadline]
 * @property {string} [movedTo]
 * @property {boolean} [interrupted]
 * @property {string} [workflowUrl]
 * @property {{at: string, by: string, kind: string, inferiorId?: string}[]} [actions]
 * @property {{id: string, address: string, delivery?: Delivery}} [superior]
 * @property {{at: string, inferiorId?: string, text: string}[]} [notes]
 * @property {Record<'prepare' | 'confirm' | 'cancel' | 'select' | 'retry' | 'resolve' | 'settle' | 'clear' | 'download', boolean>} allowed
 * @property {Inferior[]} inferiors
 * @property {number} from
 * @property {number} matching
 * @property {number} total
 * @property {Record<string, number>} tally
 * @property {{entries: Entry[], dropped: number}} [journal]
 */

/**
 * What the address bar names. `load` fetches, and returns what would differ if the page had changed.
 * `view` describes what was fetched last.
 * @typedef {object} Page
 * @property {(signal: AbortSignal) => Promise<unknown>} load
 * @property {() => Element} view
 * @property {() => string} title
 */

/**
 * What a page may ask of the console: to draw it again, or to load it again first.
 * @typedef {{draw: () => void, reload: () => void}} Shell
 */

export {};
