// Dialogs and passing messages. They sit outside the page, where updates leave them alone.

/** @import {Child} from './dom.js' */
import { byId, h } from './dom.js';
import { explain } from './words.js';

const TOAST_MS = 6000;

/**
 * Shows a result for a while, or an error until it is dismissed. Either replaces the one before.
 * @param {string} text @param {boolean} failed
 */
function toast(text, failed = false) {
  const element = h('div', { class: `toast ${failed ? 'bad' : 'good'}`, role: failed && 'alert' }, h('p', {}, text),
    h('button', { class: 'quiet small', onclick: () => element.remove() }, 'Dismiss'));
  byId('toasts').replaceChildren(element);
  if (!failed) setTimeout(() => element.remove(), TOAST_MS);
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
  const dialog = h('dialog', { class: size, 'aria-labelledby': 'dialog-title', onclose: () => dialog.remove() },
    h('h2', { id: 'dialog-title' }, title), content);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** Shows something to read. @param {string} title @param {Child} content */
export function show(title, content) {
  const dialog = open(title, [content, h('footer', {}, h('button', { autofocus: true, onclick: () => dialog.close() }, 'Close'))], 'wide');
}

/**
 * Asks before an action. If that fails the dialog stays, with the reason and whatever was typed.
 * @param {string} title @param {Child} content
 * @param {{text: string, danger?: boolean, run: () => Promise<string>}} action
 */
export function ask(title, content, { text, danger, run }) {
  const problem = h('p', { class: 'notice bad', role: 'alert', hidden: true });
  const go = h('button', { class: danger ? 'danger' : 'primary', name: 'go' }, text);
  /** @param {Event} event */
  async function submit(event) {
    event.preventDefault();
    go.disabled = true;
    try {
      toast(await run());
      dialog.close();
    } catch (error) {
      if (!dialog.open) return toast(explain(error), true);
      Object.assign(problem, { hidden: false, textContent: explain(error) });
      go.disabled = false;
      go.focus();
    }
  }
  const dialog = open(title, h('form', { onsubmit: submit }, content, problem,
    h('footer', {}, h('button', { type: 'button', onclick: () => dialog.close() }, 'Back'), go)));
}
