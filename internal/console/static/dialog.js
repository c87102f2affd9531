// Dialogs and passing messages. They sit outside the page, where updates leave them alone.

/** @import {Child} from './dom.js' */
import { isFinal } from './api.js';
import { byId, focusPage, h } from './dom.js';
import { explain } from './words.js';

const TOAST_MS = 8000;

/** @type {Record<string, string>} The heading of a dialog whose action has ended otherwise than asked. */
const ENDINGS = { mixed: 'The outcome is mixed', cancelled: 'It was cancelled instead', refused: 'That was not done' };

/** @type {(() => void) | undefined} */
let review;

/** Lets the open dialog see whether its action is still possible. */
export function reviewDialog() {
  review?.();
}

/**
 * Shows a result for a while, or an error until it is dismissed. Either replaces the one before.
 * @param {string} text @param {boolean} failed
 */
export function toast(text, failed = false) {
  const element = h('div', { class: `toast ${failed ? 'bad' : 'good'}`, role: failed && 'alert' }, h('p', {}, text),
    h('button', { class: 'quiet small', onclick: dismiss }, 'Dismiss'));
  function dismiss() {
    if (element.contains(document.activeElement)) focusPage();
    element.remove();
  }
  byId('toasts').replaceChildren(element);
  if (!failed) setTimeout(dismiss, TOAST_MS);
}

/**
 * Runs an action that needs no question, and reports how it went.
 * @param {() => Promise<string | void>} run
 */
export function attempt(run) {
  run().then((result) => result && toast(result), (error) => toast(explain(error), true));
}

/** @param {string} title @param {Child} content @param {string} size */
function open(title, content, size = '') {
  const dialog = h('dialog', { class: size, 'aria-labelledby': 'dialog-title', onclose: closed },
    h('h2', { id: 'dialog-title' }, title), content);
  function closed() {
    dialog.remove();
    if (document.querySelector('dialog')) return;
    review = undefined;
    // The browser gives the focus back to the button that opened the dialog, unless an update has removed that.
    if (document.activeElement === document.body) focusPage();
  }
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** Shows something to read. @param {string} title @param {Child} content @param {string} size */
export function show(title, content, size = 'wide') {
  const close = h('button', { name: 'close', autofocus: true, onclick: () => dialog.close() }, 'Close');
  const dialog = open(title, [content, h('footer', {}, close)], size);
}

/**
 * @typedef {object} Action
 * @property {string} text
 * @property {boolean} [danger]
 * @property {() => Promise<string>} run
 * @property {() => string} obstacle Says why the action has become impossible, or is empty.
 */

/**
 * Asks before an action. The dialog stays, with whatever was typed, only if trying again can help.
 * @param {string} title @param {Child} content @param {Action} action
 */
export function ask(title, content, { text, danger, run, obstacle }) {
  const problem = h('p', { class: 'notice bad', role: 'alert', hidden: true });
  const back = h('button', { type: 'button', name: 'back', onclick: () => dialog.close() }, 'Back');
  const go = h('button', { class: danger ? 'danger' : 'primary', name: 'go' }, text);
  const form = h('form', { onsubmit: submit }, content, problem, h('footer', {}, back, go));
  let running = false;
  let lastFailure = '';

  function redraw() {
    if (running) return;
    const reason = [lastFailure, obstacle()].filter(Boolean).join(' ');
    if (problem.textContent !== reason) Object.assign(problem, { hidden: !reason, textContent: reason });
    if (obstacle() && document.activeElement === go) back.focus();
    go.disabled = Boolean(obstacle());
  }

  /** @param {Event} event */
  async function submit(event) {
    event.preventDefault();
    running = true;
    go.disabled = true;
    try {
      toast(await run());
      dialog.close();
    } catch (error) {
      fail(error);
    }
  }

  /** @param {unknown} error */
  function fail(error) {
    if (!dialog.open) return toast(explain(error), true);
    const wrongField = isFinal(error) && error.field && form.elements.namedItem(error.field);
    if (isFinal(error) && !wrongField) {
      dialog.close();
      return show(ENDINGS[error.code], h('p', { class: 'notice bad', role: 'alert' }, explain(error)), '');
    }
    running = false;
    lastFailure = explain(error);
    redraw();
    (wrongField instanceof HTMLElement ? wrongField : go.disabled ? back : go).focus();
  }

  const dialog = open(title, form);
  review = redraw;
  redraw();
}
