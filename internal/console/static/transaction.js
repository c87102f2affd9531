// One node's page: what it is, what can be done with it, its tree and its messages.

/** @import {Page, Shell, TreeNode} from './shapes.js' */
import { actionsView } from './actions.js';
import { about, get, hasStatus } from './api.js';
import { Branches } from './branches.js';
import { h } from './dom.js';
import { kindOf } from './rows.js';
import { sequenceView } from './sequence.js';
import { treeView } from './tree.js';
import { badge, emptyState, linkTo, nameOf, sentence, shortId, visible, when } from './words.js';

/**
 * What the operator has done on the page. It outlives each update.
 * @typedef {object} Desk
 * @property {Shell} shell
 * @property {Map<string, string>} selected The names of the selected Inferiors, by identifier.
 * @property {{search: string, state: string, from: number}} filter
 * @property {Branches} branches
 */

/** @param {Shell} shell @param {string} id @returns {Page} */
export function transactionPage(shell, id) {
  /** @type {Desk} */
  const desk = { shell, selected: new Map(), filter: { search: '', state: '', from: 0 }, branches: new Branches() };
  /** @type {TreeNode | undefined} */
  let node;
  let missing = false;

  /** @param {AbortSignal} signal */
  async function load(signal) {
    try {
      /** @type {TreeNode} */
      const loaded = await get(about(id, 'overview'), { ...desk.filter, messages: true }, signal);
      await desk.branches.load(loaded, signal);
      if (signal.aborted) return undefined;
      node = loaded;
      missing = false;
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
      missing = true;
      return undefined;
    }
    // The address may hold a transaction-identifier, which is not for onlookers or bookmarks.
    if (id !== node.id) history.replaceState(null, '', linkTo((id = node.id)));
    if (!node.allowed.select) desk.selected.clear();
    // A CONTEXT holds the time that is left, and so differs at every load.
    return [node, ...desk.branches.open.values()].map((shown) => ({ ...shown, context: undefined }));
  }

  function view() {
    const back = h('a', { class: 'back', href: '#/' }, '← Transactions');
    if (missing) {
      return h('div', { class: 'missing' }, back, h('div', { class: 'card' }, emptyState('No such transaction',
        h('p', {}, 'It may run at another coordinator, or have finished longer ago than Temporal keeps workflows.'))));
    }
    if (!node) return h('div', { class: 'transaction' }, back, h('p', { class: 'muted' }, 'Loading…'));
    return h('div', { class: 'transaction' }, back,
      heading(node, desk),
      node.attention && h('p', { class: 'notice bad' }, h('strong', {}, 'Needs attention. '), sentence(node.attention)),
      node.movedTo && h('p', { class: 'notice' }, 'This node has moved to ', h('code', {}, visible(node.movedTo)), '.'),
      !node.allowed.clear && h('div', { class: 'panels' }, h('div', { class: 'side' }, treeView(node, desk), record(node)), sequenceView(node)));
  }

  return { load, view, title: () => (node ? nameOf(node) : 'Transaction') };
}

/** @param {TreeNode} node @param {Desk} desk */
function heading(node, desk) {
  return h('header', { class: 'heading' },
    h('div', { class: 'title' }, h('h1', {}, node.name ? nameOf(node) : `Transaction ${shortId(node.id)}`), badge(node.outcome ?? node.state)),
    h('p', { class: 'facts' },
      h('span', {}, kindOf(node.role)),
      h('span', {}, node.role ? 'Began ' : 'Noticed ', when(node.began)),
      node.decided && h('span', {}, `Decided to ${node.decision} `, when(node.decided)),
      node.deadline && h('span', {}, 'Time limit ', when(node.deadline)),
      node.workflowUrl && h('a', { href: node.workflowUrl, target: '_blank', rel: 'noreferrer' }, 'Open in Temporal'),
      h('code', {}, visible(node.id))),
    actionsView(node, desk));
}

/** @type {Record<string, string>} */
const DEEDS = {
  'confirm': 'asked to confirm', 'cancel': 'asked to cancel', 'cancel-inferiors': 'cancelled some Inferiors', 'retry': 'retried',
  'resolve': 'resolved', 'move': 'moved it', 'import': 'imported it',
};

/**
 * Shows who did what, and their notes, oldest first. A note and the action that made it have the same time.
 * @param {TreeNode} node
 */
function record({ notes = [], actions = [], inferiors }) {
  /** @param {string} [id] */
  const about = (id) => (id ? nameOf(inferiors.find((inferior) => inferior.id === id) ?? { id }) : 'the transaction');
  /** @param {{at: string, inferiorId?: string}} one @param {{at: string, inferiorId?: string}} other */
  const together = (one, other) => one.at === other.at && one.inferiorId === other.inferiorId;
  const entries = [
    ...actions.map((action) => ({
      at: action.at,
      note: notes.find((note) => action.kind === 'resolve' && together(note, action))?.text,
      deed: [h('b', {}, visible(action.by)), ` ${DEEDS[action.kind] ?? action.kind}`, action.kind === 'resolve' && ` ${about(action.inferiorId)}`],
    })),
    ...notes.filter((note) => !actions.some((action) => together(note, action)))
      .map((note) => ({ at: note.at, note: note.text, deed: [`On ${about(note.inferiorId)}`] })),
  ].sort((one, other) => Date.parse(one.at) - Date.parse(other.at));
  return entries.length > 0 && h('section', { class: 'notes card', 'aria-label': 'Who did what' },
    h('header', {}, h('h2', {}, 'Who did what')),
    h('ul', {}, entries.map(({ at, note, deed }) => h('li', {}, note && h('p', {}, visible(note)), h('small', {}, deed, ', ', when(at))))));
}
