// The Inferiors of a cohesion that the operator has ticked.

/** @import {TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { h } from './dom.js';
import { listed, visible } from './words.js';

const MAX_NAMED = 8;

export class Selection {
  /** @type {Map<string, string>} The label of each, by identifier. */
  labels = new Map();
  /**
   * @type {Set<string>} Those that can no longer be confirmed. They stay ticked: dropping one unasked would
   * have the operator confirm less than they chose.
   */
  gone = new Set();

  /** @param {{id: string, label: string}} inferior */
  toggle({ id, label }) {
    this.gone.delete(id);
    if (!this.labels.delete(id)) this.labels.set(id, label);
  }

  clear() {
    this.labels.clear();
    this.gone.clear();
  }

  untickGone() {
    for (const id of this.gone) this.labels.delete(id);
    this.gone.clear();
  }

  /** Takes in what a load says of the ticked Inferiors. @param {TreeNode} node */
  follow(node) {
    if (!node.allowed.select) this.clear();
    for (const { id, selectable } of node.inferiors) {
      if (selectable) this.gone.delete(id);
      else if (this.labels.has(id)) this.gone.add(id);
    }
  }

  /** Returns the selection as the API takes it. */
  items() {
    return [...this.labels.keys()].map((id) => ({ id }));
  }

  /** Says why the selection cannot be confirmed, or is empty. */
  obstacle() {
    const names = [...this.gone].slice(0, MAX_NAMED).map((id) => this.labels.get(id) ?? id);
    if (names.length === 0) return '';
    return `${listed(names, this.gone.size - names.length)} can no longer be confirmed, ` +
      'so confirming this selection could cancel everything.';
  }

  view() {
    const more = this.labels.size - MAX_NAMED;
    return h('ul', {}, [...this.labels.values()].slice(0, MAX_NAMED).map((label) => h('li', {}, visible(label))),
      more > 0 && h('li', {}, `and ${more.toLocaleString('en')} more`));
  }
}

/** @param {Desk} desk */
export function selectionNotice({ selection, shell }) {
  function untick() {
    selection.untickGone();
    shell.draw();
  }
  return selection.gone.size > 0 && h('p', { class: 'notice gone busy', 'data-key': 'gone', role: 'alert' },
    selection.obstacle(), h('button', { class: 'small', name: 'untick-gone', onclick: untick }, 'Untick'));
}
