// Search, paging and selection, for a node with more Inferiors than a page shows.

/** @import {TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { about, get } from './api.js';
import { attempt } from './dialog.js';
import { h, valueOf } from './dom.js';
import { label, tone, visible } from './words.js';

// Fewer Inferiors than this can be taken in at a glance.
const CROWD = 12;
// The size of the API's pages.
const PAGE = 50;

/** @param {TreeNode} node @param {Desk} desk */
export function crowdTools(node, { filter: { state, search }, refine }) {
  const states = Object.entries({ ...(state && { [state]: 0 }), ...node.tally }).sort();
  return (node.total > CROWD || state || search) && h('div', { class: 'crowd' },
    h('input', {
      type: 'search', name: 'search', value: search, 'aria-label': 'Search the Inferiors',
      placeholder: 'Search by name, identifier or address', oninput: (event) => refine({ search: valueOf(event) }),
    }),
    states.map(([name, count]) => h('button', {
      class: `badge ${tone(name)}`, 'data-key': name, 'aria-pressed': String(name === state),
      onclick: () => refine({ state: name === state ? '' : name }),
    }, `${visible(label(name))} ${count.toLocaleString('en')}`)));
}

/** @param {TreeNode} node @param {Desk} desk */
export function pager({ from, matching, inferiors }, { refine }) {
  const to = from + inferiors.length;
  /** @param {number} first */
  const turn = (first) => () => {
    refine({ from: first });
    scrollTo(0, 0);
  };
  const [firstShown, lastShown, all] = [from + 1, to, matching].map((count) => count.toLocaleString('en'));
  return matching > inferiors.length && h('nav', { class: 'pager', 'aria-label': 'Pages of Inferiors' },
    h('span', { class: 'muted' }, `${firstShown}–${lastShown} of ${all}`),
    h('button', { name: 'previous', disabled: from === 0, onclick: turn(Math.max(from - PAGE, 0)) }, 'Previous'),
    h('button', { name: 'next', disabled: to >= matching, onclick: turn(to) }, 'Next'));
}

/** @param {TreeNode} node @param {Desk} desk */
export function selectionTools(node, { selection, filter: { search, state }, shell }) {
  async function selectAll() {
    /** @type {{inferiors: string[], labels: string[]}} */
    const { inferiors, labels } = await get(about(node.id, 'selectable'), { search, state });
    inferiors.forEach((id, at) => selection.labels.set(id, labels[at]));
    shell.draw();
  }
  function clear() {
    selection.clear();
    shell.draw();
  }
  const { size } = selection.labels;
  return node.allowed.select && node.total > 0 && h('div', { class: 'selection' },
    h('span', { class: 'muted', role: 'status' }, `${size.toLocaleString('en')} selected`),
    h('button', { class: 'quiet small', name: 'select-all', onclick: () => attempt(selectAll) },
      search || state ? 'Select matching' : 'Select all'),
    h('button', { class: 'quiet small', name: 'select-none', disabled: size === 0, onclick: clear }, 'Clear'));
}
