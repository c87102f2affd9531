// The Terminator's requests. Whatever cannot be undone is spelt out and asked first.

/** @import {TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { send, unlessAllowed } from './act.js';
import { ask, attempt } from './dialog.js';
import { h } from './dom.js';
import { counted, listed, nameOf, when } from './words.js';

const ASKED_TO_CONFIRM = 'Asked to confirm. The outcome shows once the Inferiors have answered.';

/** @param {TreeNode} node @param {Desk} desk */
export function prepare(node, desk) {
  const inferiors = desk.selection.items();
  const body = inferiors.length ? { inferiors } : {};
  attempt(() => send(node, desk, 'prepare', body, 'Asked to prepare. Votes show as they arrive.'));
}

/** @param {TreeNode} node @param {Desk} desk */
export function confirmSelected(node, desk) {
  const inferiors = desk.selection.items();
  const notAllowed = unlessAllowed(desk, 'confirm');
  ask(`Confirm ${counted(inferiors.length, 'Inferior')}?`, [
    desk.selection.view(),
    h('p', {}, 'Every other Inferior is cancelled. If one of these cannot prepare, all are. This cannot be undone.'),
  ], {
    text: 'Confirm',
    // An offer can lapse after the page's last load, so the coordinator checks too.
    run: () => send(node, desk, 'confirm', { inferiors, unlessGone: true }, ASKED_TO_CONFIRM),
    obstacle: () => notAllowed() || desk.selection.obstacle(),
  });
}

/** @param {TreeNode} node @param {Desk} desk */
export function confirmWhole(node, desk) {
  ask('Confirm this transaction?', [
    h('p', {}, `All Inferiors confirm (${node.total.toLocaleString('en')} so far), `,
      'or all cancel if one cannot prepare. This cannot be undone.'),
  ], {
    text: 'Confirm all',
    run: () => send(node, desk, 'confirm', { all: true }, ASKED_TO_CONFIRM),
    obstacle: unlessAllowed(desk, 'confirm'),
  });
}

/** @param {TreeNode} node @param {Desk} desk */
export function cancelSelected(node, desk) {
  const inferiors = desk.selection.items();
  async function run() {
    const result = await send(node, desk, 'cancel', { inferiors }, 'The selected Inferiors are told to cancel.');
    desk.selection.clear();
    return result;
  }
  ask(`Cancel ${counted(inferiors.length, 'Inferior')}?`, [
    desk.selection.view(), h('p', {}, 'The transaction goes on without them. This cannot be undone.'),
  ], { text: 'Cancel them', danger: true, run, obstacle: unlessAllowed(desk, 'select') });
}

/**
 * Says what becomes of the nodes above if this one cancels.
 * @param {TreeNode} node
 */
export function effectAbove({ above = [] }) {
  if (above.length === 0) return undefined;
  /** @param {import('./shapes.js').Ancestor} ancestor */
  const name = (ancestor) => (ancestor.here ? nameOf(ancestor) : 'the Superior at another coordinator');
  const cancelled = above.filter((ancestor) => ancestor.cancelsToo);
  const spared = above.find((ancestor) => !ancestor.cancelsToo);
  return h('p', { class: `notice above-too ${cancelled.length ? 'bad' : 'busy'}` },
    cancelled.length > 0 && h('strong', {},
      `That also cancels ${listed(cancelled.map(name))}, with all other work there. `),
    spared && `It can no longer be chosen in ${name(spared)}, which cancels if it has to have it. `,
    !spared && !above.at(-1)?.here && 'Whatever is above that may cancel too.');
}

/** @param {TreeNode} node @param {Desk} desk */
export function cancel(node, desk) {
  const topmost = node.above?.findLast((ancestor) => ancestor.cancelsToo);
  const also = topmost && (topmost.here ? `all of ${nameOf(topmost)}` : 'its Superior');
  ask(also ? `Cancel ${nameOf(node)}, and ${also}?` : 'Cancel this transaction?', [
    h('p', {}, 'Every Inferior is told to cancel. This cannot be undone.'), effectAbove(node),
  ], {
    text: also ? 'Cancel them all' : 'Cancel transaction',
    danger: true,
    run: () => send(node, desk, 'cancel', {}, 'Every Inferior is told to cancel.'),
    obstacle: unlessAllowed(desk, 'cancel'),
  });
}

/** @param {TreeNode} node @param {Desk} desk */
export function extend(node, desk) {
  const limit = h('input', { name: 'timeLimit', required: true, autofocus: true, autocomplete: 'off' });
  ask('Set a new time limit', [
    h('p', {}, node.deadline && ['The transaction cancels ', when(node.deadline), ' unless it has decided. '],
      'The new limit counts from now, so a short one brings that forward. It lengthens no hold.'),
    h('label', {}, 'Time from now', limit, h('small', {}, 'Such as 90s, 30m, 2h or 3d.')),
  ], {
    text: 'Set the limit',
    run: () => send(node, desk, 'extend', { timeLimit: limit.value.trim() }, 'The new time limit is set.'),
    obstacle: unlessAllowed(desk, 'extend'),
  });
}
