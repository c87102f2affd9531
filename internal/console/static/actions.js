// What an operator can do with a node. Whatever cannot be undone is spelt out and asked first.

/** @import {Inferior, TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { about, act, post } from './api.js';
import { ask, attempt } from './dialog.js';
import { h } from './dom.js';
import { counted, nameOf, shortId } from './words.js';

const MAX_NAMED = 8;

/** @param {TreeNode} node @param {Desk} desk */
export function actionsView(node, desk) {
  const { allowed } = node;
  const { size } = desk.selected;
  const some = `${size.toLocaleString('en')} selected`;
  const choosing = allowed.select && node.total > 0;
  /** @param {string} name @param {string} text @param {() => void} onclick @param {Record<string, string | boolean>} more */
  const button = (name, text, onclick, more = {}) => h('button', { name, 'data-key': name, onclick, ...more }, text);
  return h('div', { class: 'actions' },
    allowed.download && button('download', 'Download state', () => attempt(() => download(node)), { class: 'quiet' }),
    allowed.retry && !node.interrupted && button('retry', 'Retry now', () => attempt(() => send('retry', node, desk, {}))),
    node.interrupted && button('retry', 'Retry…', () => finish(node, desk), { class: 'primary' }),
    allowed.prepare && button('prepare', size ? `Prepare ${some}` : 'Prepare all',
      () => attempt(() => send('prepare', node, desk, size ? { inferiors: [...desk.selected.keys()] } : {}))),
    choosing && button('cancel-inferiors', `Cancel ${size ? some : 'selected'}…`, () => cancelSelected(node, desk), { disabled: size === 0 }),
    allowed.cancel && button('cancel', 'Cancel transaction…', () => cancel(node, desk)),
    allowed.confirm && choosing && button('confirm', size ? `Confirm ${some}…` : 'Select to confirm',
      () => confirmSelected(node, desk), { class: 'primary', disabled: size === 0 }),
    allowed.confirm && !choosing && button('confirm', 'Confirm…', () => confirmWhole(node, desk), { class: 'primary' }),
    allowed.resolve && button('resolve', 'Resolve…', () => resolve(node, desk), { class: 'primary' }),
    allowed.settle && button('settle', 'State the outcome…', () => settle(node, desk), { class: 'primary' }),
    allowed.clear && button('clear', 'Clear the alarm…', () => clearAlarm(node), { class: 'primary' }));
}

/** @param {Parameters<typeof act>[0]} action @param {TreeNode} node @param {Desk} desk @param {Parameters<typeof act>[2]} body */
function send(action, node, desk, body) {
  return act(action, node.id, body).finally(desk.shell.reload);
}

/** @param {Desk} desk */
function named({ selected }) {
  const more = selected.size - MAX_NAMED;
  return h('ul', {}, [...selected.values()].slice(0, MAX_NAMED).map((name) => h('li', {}, name)),
    more > 0 && h('li', {}, `and ${more.toLocaleString('en')} more`));
}

/** @param {TreeNode} node @param {Desk} desk */
function confirmSelected(node, desk) {
  const inferiors = [...desk.selected.keys()];
  ask(`Confirm ${counted(inferiors.length, 'Inferior')}?`, [
    named(desk),
    h('p', {}, 'Every other Inferior is cancelled. If one of these cannot prepare, all are. This cannot be undone.'),
  ], { text: 'Confirm', run: () => send('confirm', node, desk, { inferiors }) });
}

/** @param {TreeNode} node @param {Desk} desk */
function confirmWhole(node, desk) {
  ask('Confirm this transaction?', [
    h('p', {}, `All Inferiors confirm (${node.total.toLocaleString('en')} so far), or all cancel if one cannot prepare. This cannot be undone.`),
  ], { text: 'Confirm all', run: () => send('confirm', node, desk, { all: true }) });
}

/** @param {TreeNode} node @param {Desk} desk */
function cancelSelected(node, desk) {
  const inferiors = [...desk.selected.keys()];
  async function run() {
    const result = await send('cancel-inferiors', node, desk, { inferiors });
    desk.selected.clear();
    return result;
  }
  ask(`Cancel ${counted(inferiors.length, 'Inferior')}?`, [
    named(desk), h('p', {}, 'The transaction goes on without them. This cannot be undone.'),
  ], { text: 'Cancel them', danger: true, run });
}

/** @param {TreeNode} node @param {Desk} desk */
function cancel(node, desk) {
  ask('Cancel this transaction?', [h('p', {}, 'Every Inferior is told to cancel. This cannot be undone.')],
    { text: 'Cancel transaction', danger: true, run: () => send('cancel', node, desk, {}) });
}

/** @param {TreeNode} node @param {Desk} desk */
function finish(node, desk) {
  ask('Run this transaction again?', [h('p', {}, 'A decision that was made is delivered. A transaction that can still cancel is cancelled.')],
    { text: 'Retry', run: () => send('retry', node, desk, {}) });
}

/**
 * Closes the trouble with one Inferior, gives up on a silent one or, given none, closes all trouble.
 * @param {TreeNode} node @param {Desk} desk @param {Inferior} [inferior]
 */
export function resolve(node, desk, inferior) {
  const givingUp = inferior && !inferior.trouble;
  const note = noteField();
  ask(givingUp ? `Give up on ${nameOf(inferior)}?` : `Resolve ${inferior ? nameOf(inferior) : 'this transaction'}`, [
    h('p', {}, givingUp
      ? 'Its message is not repeated any more, and the outcome becomes mixed. A vote that it owes counts as a refusal.'
      : 'This records that the trouble has been dealt with, here and in the inner nodes that it came from. It changes no decision and no outcome.'),
    h('label', {}, 'What was done?', note),
  ], { text: givingUp ? 'Give up' : 'Resolve', danger: givingUp, run: () => send('resolve', node, desk, { inferior: inferior?.id, note: note.value }) });
}

function noteField() {
  return h('textarea', { name: 'note', rows: 3, required: true, autofocus: true });
}

/**
 * States how a lost transaction ended, or how one of its Inferiors is to end. Neither outcome is preselected.
 * @param {TreeNode} node @param {Desk} desk @param {Inferior} [inferior]
 */
export function settle(node, desk, inferior) {
  const note = noteField();
  const outcome = h('select', { name: 'outcome', required: true, autofocus: true },
    h('option', { value: '' }, 'Choose…'), h('option', { value: 'confirmed' }, 'Confirmed'), h('option', { value: 'cancelled' }, 'Cancelled'));
  ask(inferior ? `How is ${nameOf(inferior)} to end?` : 'How did this transaction end?', [
    h('p', {}, inferior
      ? 'Use this for an Inferior that is to end otherwise than the rest. This cannot be undone.'
      : 'Find out from the application or the participants. Each party is told when it next asks. Steps never ask, so finish theirs by hand. State any exceptions first. This cannot be undone.'),
    h('label', {}, 'Outcome', outcome),
    h('label', {}, 'How is that known?', note),
  ], { text: 'State it', danger: true, run: () => send('settle', node, desk, { inferior: inferior?.id, outcome: outcome.value, note: note.value }) });
}

/** @param {TreeNode} node */
function clearAlarm(node) {
  const note = noteField();
  async function run() {
    const result = await act('clear', node.id, { note: note.value });
    location.hash = '#/';
    return result;
  }
  ask('Clear the alarm?', [
    h('p', {}, 'A message for another store\'s transaction, or a restore, raises it again.'), h('label', {}, 'What was done?', note),
  ], { text: 'Clear it', run });
}

/** A plain link could not carry the token. @param {TreeNode} node */
async function download(node) {
  const href = URL.createObjectURL(await (await post(about(node.id, 'export'), {}, {})).blob());
  h('a', { href, download: `node-state-${shortId(node.id)}.xml` }).click();
  URL.revokeObjectURL(href);
  return 'Downloaded a snapshot. Keep it private: it gives the right to decide.';
}
