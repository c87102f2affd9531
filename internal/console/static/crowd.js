// Search, paging and selection, for a node with more Inferiors than a page shows.

/** @import {TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { about, get } from './api.js';
import { attempt } from './dialog.js';
import { h, valueOf } from './dom.js';
import { label, nameOf, tone } from './words.js';

// Fewer Inferiors than this can be taken in at a glance.
const CROWD = 12;
// The size of the API's pages.
const PAGE = 50;

/** @param {Desk} desk @param {Partial<Desk['filter']>} change */
function refine(desk, change) {
  Object.assign(desk.filter, { from: 0 }, change);
  desk.shell.reload();
}

/** @param {TreeNode} node @param {Desk} desk */
export function crowdTools(node, desk) {
  const { state, search } = desk.filter;
  const states = Object.entries({ ...(state && { [state]: 0 }), ...node.tally }).sort();
  return node.total > CROWD && h('div', { class: 'crowd' },
    h('input', {
      type: 'search', name: 'search', value: search, 'aria-label': 'Search the Inferiors', placeholder: 'Search by name, identifier or address',
      oninput: (event) => refine(desk, { search: valueOf(event) }),
    }),
    states.map(([name, count]) => h('button', {
      class: `badge ${tone(name)}`, 'data-key': name, 'aria-pressed': String(name === state),
      onclick: () => refine(desk, { state: name === state ? '' : name }),
    }, `${label(name)} ${count.toLocaleString('en')}`)));
}

/** @param {TreeNode} node @param {Desk} desk */
export function pager({ from, matching, inferiors }, desk) {
  const to = from + inferiors.length;
  return matching > inferiors.length && h('nav', { class: 'pager', 'aria-label': 'Pages of Inferiors' },
    h('span', { class: 'muted' }, `${(from + 1).toLocaleString('en')}–${to.toLocaleString('en')} of ${matching.toLocaleString('en')}`),
    h('button', { name: 'previous', disabled: from === 0, onclick: () => refine(desk, { from: Math.max(from - PAGE, 0) }) }, 'Previous'),
    h('button', { name: 'next', disabled: to >= matching, onclick: () => refine(desk, { from: to }) }, 'Next'));
}

/** @param {TreeNode} node @param {Desk} desk */
export function selectionTools(node, { selected, filter: { search, state }, shell }) {
  async function selectAll() {
    /** @type {{inferiors: string[]}} */
    const { inferiors } = await get(about(node.id, 'selectable'), { search, state });
    const shown = new Map(node.inferiors.map((inferior) => [inferior.id, inferior]));
    for (const id of inferiors) if (!selected.has(id)) selected.set(id, nameOf(shown.get(id) ?? { id }));
    shell.draw();
  }
  function clear() {
    selected.clear();
    shell.draw();
  }
  return node.allowed.select && node.total > 0 && h('div', { class: 'selection' },
    h('span', { class: 'muted', role: 'status' }, `${selected.size.toLocaleString('en')} selected`),
    h('button', { class: 'quiet small', name: 'select-all', onclick: () => attempt(selectAll) }, search || state ? 'Select matching' : 'Select all'),
    h('button', { class: 'quiet small', name: 'select-none', disabled: selected.size === 0, onclick: clear }, 'Clear'));
}
