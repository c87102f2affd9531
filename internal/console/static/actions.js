// The buttons of a node and of its Inferiors. The coordinator says which there are.

/** @import {Inferior, TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { about, post } from './api.js';
import { cancel, cancelSelected, confirmSelected, confirmWhole, extend, prepare } from './decide.js';
import { attempt } from './dialog.js';
import { h } from './dom.js';
import { answerFinal, clearAlarm, finish, giveUp, resolve, retry, retryInferior, settle } from './repair.js';
import { shortId } from './words.js';

/**
 * @param {string} name @param {string} text @param {() => void} onclick
 * @param {Record<string, string | boolean>} more
 */
function button(name, text, onclick, more = {}) {
  return h('button', { name, onclick, ...more }, text);
}

/** @param {TreeNode} node @param {Desk} desk */
export function actionsView(node, desk) {
  const { allowed } = node;
  const { size } = desk.selection.labels;
  const some = `${size.toLocaleString('en')} selected`;
  const choosing = allowed.select && node.total > 0;
  const primary = { class: 'primary' };
  return h('div', { class: 'actions' },
    allowed.download && button('download', 'Download state', () => attempt(() => download(node)), { class: 'quiet' }),
    allowed.extend && button('extend', 'Extend…', () => extend(node, desk)),
    allowed.retry && !node.interrupted && button('retry', 'Retry now', () => retry(node, desk)),
    allowed.retry && node.interrupted && button('retry', 'Retry…', () => finish(node, desk), primary),
    allowed.prepare && button('prepare', size ? `Prepare ${some}` : 'Prepare all', () => prepare(node, desk)),
    choosing && button('cancel-inferiors', `Cancel ${size ? some : 'selected'}…`, () => cancelSelected(node, desk),
      { disabled: size === 0 }),
    allowed.cancel && button('cancel', 'Cancel transaction…', () => cancel(node, desk)),
    allowed.confirm && choosing && button('confirm', size ? `Confirm ${some}…` : 'Select to confirm',
      () => confirmSelected(node, desk), { ...primary, disabled: size === 0 || desk.selection.gone.size > 0 }),
    allowed.confirm && !choosing && button('confirm', 'Confirm…', () => confirmWhole(node, desk), primary),
    allowed.resolve && button('resolve', 'Resolve…', () => resolve(node, desk), primary),
    allowed.settle && !node.type && button('settle', 'State the outcome…', () => settle(node, desk), primary),
    allowed.clear && button('clear', 'Clear the alarm…', () => clearAlarm(node, desk), primary));
}

/**
 * Returns the buttons of an Inferior, which may belong to a node below the page's own.
 * @param {TreeNode} top The page's node. It takes the action, so that the nodes between learn of it.
 * @param {Inferior} inferior @param {Desk} desk
 */
export function inferiorActions(top, inferior, desk) {
  const { allowed = {} } = inferior;
  const small = { class: 'small' };
  const buttons = [
    allowed.retry && button('retry-inferior', inferior.trouble ? 'Retry…' : 'Retry now',
      () => retryInferior(top, desk, inferior), small),
    allowed.resolve && button('resolve-inferior', 'Resolve…', () => resolve(top, desk, inferior), small),
    allowed.giveUp && button('give-up', 'Give up…', () => giveUp(top, desk, inferior), small),
    allowed.settle && (!top.type
      ? button('settle-inferior', 'State its outcome…', () => settle(top, desk, inferior), small)
      : button('settle-inferior', 'State its answer…', () => answerFinal(top, desk, inferior), small)),
  ];
  return buttons.some(Boolean) && h('div', { class: 'buttons' }, buttons);
}

/** A plain link could not carry the token. @param {TreeNode} node */
async function download(node) {
  const href = URL.createObjectURL(await (await post(about(node.id, 'export'), {}, {})).blob());
  h('a', { href, download: `node-state-${shortId(node.id)}.xml` }).click();
  URL.revokeObjectURL(href);
  return 'Downloaded a snapshot. Keep it private: it gives the right to decide.';
}
