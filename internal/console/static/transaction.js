// One node's page: what it is, what can be done with it, its tree and its messages.

/** @import {ApiError} from './api.js' */
/** @import {Freshness, Page, Shell, TreeNode} from './shapes.js' */
import { actionsView } from './actions.js';
import { amend, lastList, linkTo } from './address.js';
import { about, get } from './api.js';
import { attentionNotices } from './attention.js';
import { deedsView } from './deeds.js';
import { h } from './dom.js';
import { Selection, selectionNotice } from './selection.js';
import { sequenceView } from './sequence.js';
import { treeView } from './tree.js';
import { badge, emptyState, explain, kindOf, nameOf, shortId, visible, when } from './words.js';

// Each load queries the workflow of every node on the page, so one that is left open slows down a long way.
const LONGEST_PAUSE_MS = 180_000;

/** @typedef {{search: string, state: string, from: number}} Filter */

/**
 * What the operator has done on the page. It outlives each update.
 * @typedef {object} Desk
 * @property {Shell} shell
 * @property {Selection} selection
 * @property {Filter} filter Which of the Inferiors are shown.
 * @property {(change: Partial<Filter>) => void} refine
 * @property {Set<string>} collapsed The inner nodes whose branches are closed.
 * @property {() => TreeNode | undefined} latest The page's node, as it was last loaded.
 */

/** @param {Shell} shell @param {string} id @param {URLSearchParams} address @returns {Page} */
export function transactionPage(shell, id, address) {
  /** @type {TreeNode | undefined} */
  let node;
  const filter = {
    search: address.get('search') ?? '', state: address.get('state') ?? '', from: Number(address.get('from')) || 0,
  };
  /** @type {Desk} */
  const desk = { shell, selection: new Selection(), filter, refine, collapsed: new Set(), latest: () => node };

  /** @param {Partial<Filter>} change */
  function refine(change) {
    Object.assign(filter, { from: 0 }, change);
    amend(linkTo(id, filter));
    shell.reload();
  }

  /** @param {AbortSignal} signal */
  async function load(signal) {
    /** @type {TreeNode} */
    const loaded = await get(about(id, 'overview'), { ...filter, messages: true, tree: true }, signal);
    signal.throwIfAborted();
    node = loaded;
    // The address may hold a transaction-identifier, which is not for onlookers or bookmarks.
    if (id !== node.id) amend(linkTo((id = node.id), filter));
    desk.selection.follow(node);
    // A CONTEXT holds the time that is left, and so differs at every load.
    return { content: [node, ...(node.below ?? [])].map((shown) => ({ ...shown, context: '', below: [] })) };
  }

  /** @param {Freshness} freshness @param {ApiError | undefined} refusal */
  function view({ warning }, refusal) {
    const back = h('a', { class: 'back', href: lastList.get() }, '← Transactions');
    if (refusal) return h('div', { class: 'missing' }, back, h('div', { class: 'card' }, refused(refusal)));
    if (!node) {
      return h('div', { class: 'transaction' }, back,
        h('p', { class: 'muted' }, warning ? 'The transaction cannot be read now.' : 'Loading…'));
    }
    return h('div', { class: 'transaction' }, back,
      heading(node, desk),
      attentionNotices(node),
      selectionNotice(desk),
      node.movedTo && h('p', { class: 'notice', 'data-key': 'moved' },
        'This node has moved to ', h('code', {}, visible(node.movedTo)), '.'),
      node.record !== 'alarm' && h('div', { class: 'panels' },
        h('div', { class: 'side' }, treeView(node, desk), deedsView(node)), sequenceView(node)));
  }

  return { load, view, title: () => titleOf(node), longestPause: LONGEST_PAUSE_MS };
}

/** @param {TreeNode | undefined} node */
function titleOf(node) {
  if (!node) return 'Transaction';
  const needsAttention = [node, ...(node.below ?? [])].some(({ attention }) => attention);
  return (needsAttention ? '(!) ' : '') + nameOf(node);
}

/** @param {ApiError} refusal */
function refused(refusal) {
  if (refusal.status !== 404) return emptyState('This link was refused', h('p', { role: 'alert' }, explain(refusal)));
  return emptyState('No such transaction',
    h('p', {}, 'It may run at another coordinator, or have finished longer ago than Temporal keeps workflows.'));
}

/** @param {TreeNode} node @param {Desk} desk */
function heading(node, desk) {
  return h('header', { class: 'heading' },
    h('div', { class: 'title' },
      h('h1', { tabindex: -1 }, node.name ? nameOf(node) : `Transaction ${shortId(node.id)}`),
      badge(node.outcome ?? node.state)),
    h('p', { class: 'facts' },
      h('span', {}, kindOf(node)),
      node.key && h('span', { class: 'key' }, 'Key ', h('code', {}, visible(node.key))),
      node.began && h('span', {}, node.type ? 'Began ' : 'Noticed ', when(node.began)),
      node.decided && h('span', {}, `Decided to ${node.decision} `, when(node.decided)),
      node.deadline && h('span', {}, 'Time limit ', when(node.deadline)),
      node.workflowUrl && h('a', { href: node.workflowUrl, target: '_blank', rel: 'noreferrer' }, 'Open in Temporal'),
      h('code', {}, visible(node.id))),
    actionsView(node, desk));
}
