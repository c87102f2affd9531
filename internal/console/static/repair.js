// What an operator does about trouble. Whatever cannot be undone is spelt out and asked first.

/** @import {Inferior, TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { send, unlessAllowed, unlessAllowedFor } from './act.js';
import { go, lastList } from './address.js';
import { effectAbove } from './decide.js';
import { ask, attempt } from './dialog.js';
import { h } from './dom.js';
import { listed, visible } from './words.js';

/** Says which nodes an action on the tree does not reach, as a sentence to append. @param {TreeNode} node */
function outOfReach(node) {
  const foreign = [node, ...(node.below ?? [])]
    .flatMap(({ inferiors }) => inferiors)
    .filter(({ branch }) => branch === 'elsewhere');
  if (foreign.length === 0) return '';
  const names = listed(foreign.slice(0, 3).map(({ label }) => label), foreign.length - 3);
  return ` It does not reach the Inferiors of ${names}, at another coordinator.`;
}

/** @param {TreeNode} node @param {Desk} desk */
export function retry(node, desk) {
  const where = node.below ? ', here and in the nodes below' : '';
  attempt(() => send(node, desk, 'retry', {}, `What is owed is being sent now${where}.${outOfReach(node)}`));
}

/** @param {TreeNode} node @param {Desk} desk @param {Inferior} inferior */
export function retryInferior(node, desk, inferior) {
  const name = visible(inferior.label);
  const run = () => send(node, desk, 'retry', { inferior: inferior.id }, `${name} is being tried again.`);
  if (!inferior.trouble) return attempt(run);
  ask(`Try ${name} again?`, [
    h('p', {}, 'Its step failed for good. It is sent again with a new idempotency key, so the service takes it as a ',
      'new request. Make sure first that the last one had no effect. The outcome stays mixed.'),
  ], { text: 'Retry', run, obstacle: unlessAllowedFor(desk, inferior, 'retry') });
}

/** Runs a node whose workflow was ended early. @param {TreeNode} node @param {Desk} desk */
export function finish(node, desk) {
  ask('Run this transaction again?', [
    h('p', {}, 'A decision that was made is delivered. A transaction that can still cancel is cancelled.'),
    !node.decision && effectAbove(node),
  ], {
    text: 'Retry',
    run: () => send(node, desk, 'retry', {}, 'The transaction runs again.'),
    obstacle: unlessAllowed(desk, 'retry'),
  });
}

/** Returns a field for a note, which shows how near its limit it is. @param {Desk} desk @param {string} question */
function noteField(desk, question) {
  const limit = desk.shell.session()?.maxNoteBytes;
  const used = h('small', { id: 'note-limit' });
  const field = h('textarea', {
    name: 'note', rows: 3, required: true, autofocus: true, 'aria-describedby': used.id, oninput: count,
  });
  function count() {
    if (!limit) return;
    const bytes = new TextEncoder().encode(field.value).length;
    used.textContent = `${bytes.toLocaleString('en')} of ${limit.toLocaleString('en')} bytes`;
    used.className = bytes > limit ? 'why' : '';
    field.setCustomValidity(bytes > limit ? `A note holds at most ${limit.toLocaleString('en')} bytes.` : '');
  }
  count();
  return { field, view: h('label', {}, question, field, used) };
}

/**
 * Closes the trouble with one Inferior or, given none, all trouble.
 * @param {TreeNode} node @param {Desk} desk @param {Inferior} [inferior]
 */
export function resolve(node, desk, inferior) {
  const note = noteField(desk, 'What was done?');
  const body = () => ({ inferior: inferior?.id, note: note.field.value });
  ask(`Resolve ${inferior ? visible(inferior.label) : 'this transaction'}`, [
    h('p', {}, 'This records that the trouble has been dealt with, here and in the inner nodes that it came from. ',
      'It changes no decision and no outcome.', outOfReach(node)),
    note.view,
  ], {
    text: 'Resolve',
    run: () => send(node, desk, 'resolve', body(), 'Resolved, and the note is recorded.'),
    obstacle: inferior ? unlessAllowedFor(desk, inferior, 'resolve') : unlessAllowed(desk, 'resolve'),
  });
}

/** @param {TreeNode} node @param {Desk} desk @param {Inferior} inferior */
export function giveUp(node, desk, inferior) {
  const name = visible(inferior.label);
  const note = noteField(desk, 'Why, and what was done in its place?');
  const body = () => ({ inferior: inferior.id, note: note.field.value });
  ask(`Give up on ${name}?`, [
    inferior.delivery?.lastError && h('p', { class: 'why' }, visible(inferior.delivery.lastError)),
    h('p', {}, 'Nothing more is repeated to it, and the outcome becomes mixed. A vote that it owes counts as a ',
      'refusal, which cancels whatever needs it. This cannot be undone.'),
    note.view,
  ], {
    text: 'Give up',
    danger: true,
    run: () => send(node, desk, 'resolve', body(), `${name} is given up, and the note is recorded.`),
    obstacle: unlessAllowedFor(desk, inferior, 'giveUp'),
  });
}

/** Neither outcome is preselected. @param {string} confirmed @param {string} cancelled */
function outcomeField(confirmed, cancelled) {
  return h('select', { name: 'outcome', required: true, autofocus: true },
    h('option', { value: '' }, 'Choose…'),
    h('option', { value: 'confirmed' }, confirmed),
    h('option', { value: 'cancelled' }, cancelled));
}

/**
 * States how a lost transaction ended, or how one of its Inferiors is to end.
 * @param {TreeNode} node @param {Desk} desk @param {Inferior} [inferior]
 */
export function settle(node, desk, inferior) {
  const note = noteField(desk, 'How is that known?');
  const outcome = outcomeField('Confirmed', 'Cancelled');
  const body = () => ({ inferior: inferior?.id, outcome: outcome.value, note: note.field.value });
  const advice = inferior
    ? 'Use this for an Inferior that is to end otherwise than the rest.'
    : 'Find out from the application or the participants. Each party is told when it next asks. Steps never ask, so ' +
      'finish theirs by hand. State any exceptions first.';
  ask(inferior ? `How is ${visible(inferior.label)} to end?` : 'How did this transaction end?', [
    h('p', {}, advice, ' This cannot be undone.'), h('label', {}, 'Outcome', outcome), note.view,
  ], {
    text: 'State it',
    danger: true,
    run: () => send(node, desk, 'resolve', body(), 'The outcome is recorded. Each party is told when it next asks.'),
    obstacle: unlessAllowed(desk, 'settle'),
  });
}

/**
 * Stands in for the answer of a final step, which decides the transaction.
 * @param {TreeNode} node @param {Desk} desk @param {Inferior} inferior
 */
export function answerFinal(node, desk, inferior) {
  const name = visible(inferior.label);
  const note = noteField(desk, 'How is that known?');
  const outcome = outcomeField('It happened: confirm the rest', 'It did not, and will not: cancel the rest');
  const body = () => ({ outcome: outcome.value, note: note.field.value });
  ask(`Did ${name} happen?`, [
    h('p', {}, 'Its answer decides the transaction, and none has come. Find out from the service. What you state ',
      'ends the repeats and cannot be undone. If the service then answers otherwise, the outcome is mixed.'),
    h('label', {}, 'Its answer', outcome), note.view,
  ], {
    text: 'State it',
    danger: true,
    run: () => send(node, desk, 'resolve', body(), 'The answer is recorded, and the other Inferiors are being told.'),
    obstacle: unlessAllowedFor(desk, inferior, 'settle'),
  });
}

/** @param {TreeNode} node @param {Desk} desk */
export function clearAlarm(node, desk) {
  const note = noteField(desk, 'What was done?');
  async function run() {
    const result = await send(node, desk, 'resolve', { note: note.field.value }, 'The alarm is cleared.');
    go(lastList.get());
    return result;
  }
  ask('Clear the alarm?', [
    h('p', {}, 'A message for another store’s transaction, or a restore, raises it again.'), note.view,
  ], { text: 'Clear it', run, obstacle: unlessAllowed(desk, 'clear') });
}
