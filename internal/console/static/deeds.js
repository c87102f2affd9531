// Who did what to a node, and to the nodes below it.

/** @import {Deed, TreeNode} from './shapes.js' */
import { h } from './dom.js';
import { counted, label, listed, nameOf, visible, when } from './words.js';

// One resolution has passed through a whole tree within this time.
const ECHO_MS = 30_000;

/** @param {Deed} deed */
function words({ kind, outcome, ...deed }) {
  const whom = visible(deed.whom ?? '');
  switch (kind) {
    case 'confirm': return `asked to confirm ${whom || 'the transaction'}`;
    case 'cancel': return 'asked to cancel the transaction';
    case 'cancel-inferiors': return `cancelled ${whom || 'some Inferiors'}`;
    case 'retry': return `retried ${whom || 'what was owed'}`;
    case 'report': return `reported the state of ${whom}`;
    case 'give-up': return `gave up on ${whom}`;
    case 'extend': return 'set a new time limit';
    case 'move': return 'moved it';
    case 'import': return 'imported it';
    case 'resolve':
      if (outcome) return `stated that ${whom || 'the transaction'} is ${outcome}`;
      return `resolved ${whom || 'the transaction'}`;
    default: return `${label(kind).toLowerCase()} ${whom}`;
  }
}

/** @typedef {{deed: Deed, where: TreeNode}} Placed */

/**
 * Tells whether a deed is only a note's passage through a node, on its way up or down the tree.
 * @param {Placed} placed @param {Placed[]} earlier
 */
function isEcho({ deed, where }, earlier) {
  const aboutANode = !deed.whom || where.inferiors.some((inferior) => inferior.branch && inferior.label === deed.whom);
  return deed.kind === 'resolve' && aboutANode && earlier.some(({ deed: first }) =>
    first.note === deed.note && first.by === deed.by && Date.parse(deed.at) - Date.parse(first.at) < ECHO_MS);
}

/** @param {TreeNode} node */
export function deedsView(node) {
  const nodes = [node, ...(node.below ?? [])];
  const deeds = nodes
    .flatMap((where) => (where.deeds ?? []).map((deed) => ({ deed, where })))
    // A retry here is a retry below too, and is listed once.
    .filter(({ deed, where }) => where === node || deed.kind !== 'retry' || deed.whom)
    .sort((one, other) => Date.parse(one.deed.at) - Date.parse(other.deed.at))
    .filter((placed, at, all) => !isEcho(placed, all.slice(0, at)));
  const dropped = [
    { count: nodes.reduce((sum, { actionsDropped = 0 }) => sum + actionsDropped, 0), noun: 'earlier action' },
    { count: nodes.reduce((sum, { notesDropped = 0 }) => sum + notesDropped, 0), noun: 'earlier note' },
  ].filter(({ count }) => count > 0).map(({ count, noun }) => counted(count, noun));
  return deeds.length > 0 && h('section', { class: 'notes card', 'aria-label': 'Who did what' },
    h('header', {}, h('h2', {}, 'Who did what')),
    h('ul', {},
      dropped.length > 0 && h('li', { class: 'dropped muted' },
        `Not shown, for lack of room: ${listed(dropped)}. The workflow’s history in Temporal has the rest.`),
      deeds.map(({ deed, where }) => h('li', {},
        deed.note && h('p', {}, visible(deed.note)),
        h('small', {},
          h('b', {}, deed.by ? visible(deed.by) : 'Somebody'), ` ${words(deed)}`,
          where !== node && ` in ${nameOf(where)}`, ', ', when(deed.at)),
        deed.lastError && h('p', { class: 'last-error muted' }, `Last error: ${visible(deed.lastError)}`)))));
}
