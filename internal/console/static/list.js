// The list of transactions, with what needs attention first.

/** @import {Counts, Listing, Page, Row, Shell} from './shapes.js' */
import { get, queryString } from './api.js';
import { h, valueOf } from './dom.js';
import { table, tiles } from './rows.js';
import { emptyState, label, visible } from './words.js';

const PAGE_ROWS = 25;
const URGENT_ROWS = 5;
// One call searches a bounded number of runs. After this many the operator decides whether to go on.
const MAX_CALLS = 5;

const STATES = ['open', 'active', 'preparing', 'prepared', 'confirming', 'cancelling', 'confirmed', 'cancelled', 'mixed', 'moved'];

/** @type {Record<string, {text: string, newerThan?: string, olderThan?: string}>} */
const AGES = {
  hour: { text: 'In the last hour', newerThan: '1h' },
  day: { text: 'In the last day', newerThan: '24h' },
  week: { text: 'In the last week', newerThan: '168h' },
  'over-5-minutes': { text: 'Over 5 minutes ago', olderThan: '5m' },
  'over-an-hour': { text: 'Over an hour ago', olderThan: '1h' },
  'over-a-day': { text: 'Over a day ago', olderThan: '24h' },
};

/**
 * Fills a page, over several calls if matches are rare.
 * @param {import('./api.js').Query} filter @param {number} size @param {string | undefined} page @param {AbortSignal} signal
 * @returns {Promise<Listing>}
 */
async function fill(filter, size, page, signal) {
  /** @type {Row[]} */
  const rows = [];
  let stoppedAt;
  const maxCalls = filter.search ? 1 : MAX_CALLS;
  for (let calls = 0; calls === 0 || (page && rows.length < size && calls < maxCalls); calls++) {
    /** @type {Listing} */
    const listing = await get('transactions', { ...filter, limit: size - rows.length, page }, signal);
    rows.push(...listing.rows);
    page = listing.next;
    stoppedAt = listing.stoppedAt;
  }
  return { rows, next: page, stoppedAt };
}

/** @param {Shell} shell @param {URLSearchParams} address @returns {Page} */
export function listPage(shell, address) {
  const chosen = {
    search: address.get('search') ?? '', state: address.get('state') ?? '', age: address.get('age') ?? '', attention: address.has('attention'),
  };
  /** @type {string[]} The tokens of the pages turned so far. */
  const turned = [];
  /** @type {{counts: Counts, listing: Listing, urgent?: Listing, number: number} | undefined} */
  let shown;
  const filtered = () => Boolean(chosen.search || chosen.state || chosen.age || chosen.attention);

  /** @param {AbortSignal} signal */
  async function load(signal) {
    const { newerThan, olderThan } = AGES[chosen.age] ?? {};
    const { search, state, attention } = chosen;
    const [counts, listing] = await Promise.all([
      /** @type {Promise<Counts>} */ (get('counts', {}, signal)),
      fill({ search, state, attention, newerThan, olderThan }, PAGE_ROWS, turned.at(-1), signal),
    ]);
    const hasPanel = counts.attention > 0 && !filtered() && turned.length === 0;
    const urgent = hasPanel ? await fill({ attention: true }, URGENT_ROWS, undefined, signal) : undefined;
    if (!signal.aborted) shown = { counts, listing, urgent, number: turned.length + 1 };
    return [counts, listing.rows, urgent?.rows];
  }

  /** @param {Partial<typeof chosen>} change */
  function choose(change) {
    Object.assign(chosen, change);
    turned.length = 0;
    history.replaceState(null, '', filtered() ? `#/?${queryString(chosen)}` : '#/');
    shell.reload();
  }

  /** @param {'state' | 'age'} name @param {string} text @param {string[][]} options */
  function menu(name, text, options) {
    return h('select', { name, 'aria-label': text, onchange: (event) => choose({ [name]: valueOf(event) }) },
      options.map(([value, words]) => h('option', { value, selected: value === chosen[name] }, words)));
  }

  function filters() {
    return h('div', { class: 'filters' },
      chosen.search && h('button', { class: 'quiet', name: 'clear-search', onclick: () => choose({ search: '' }) }, 'Clear the search'),
      menu('state', 'State', [['', 'Any state'], ...STATES.map((state) => [state, label(state)])]),
      menu('age', 'Began', [['', 'Any time'], ...Object.entries(AGES).map(([value, age]) => [value, age.text])]),
      h('label', { class: 'check' },
        h('input', { type: 'checkbox', name: 'attention', checked: chosen.attention, onchange: () => choose({ attention: !chosen.attention }) }),
        'Needs attention'));
  }

  /** @param {Listing} listing */
  function nothing({ next }) {
    if (next) return emptyState('None found so far', h('p', {}, 'There are older transactions to search.'));
    if (turned.length) return emptyState('No more transactions');
    if (filtered()) return emptyState('No transaction matches', h('p', {}, h('a', { href: '#/' }, 'Clear the filters')));
    return emptyState('No transactions yet',
      h('p', {}, 'They show here as soon as they begin. To begin one from a shell:'), h('pre', {}, 'temporal-btp begin --help'));
  }

  /** @param {Listing} listing @param {number} number */
  function pager({ next, stoppedAt }, number) {
    /** @param {number} keep @param {string[]} more */
    const turn = (keep, ...more) => () => {
      turned.splice(keep, Infinity, ...more);
      shell.reload();
    };
    return (next || number > 1) && h('nav', { class: 'pager', 'aria-label': 'Pages' },
      h('span', { class: 'muted' }, `Page ${number}`, stoppedAt && ` · searched back to ${new Date(stoppedAt).toLocaleString()}`),
      h('button', { name: 'newer', disabled: number === 1, onclick: turn(number - 2) }, 'Newer'),
      h('button', { name: 'older', disabled: !next, onclick: turn(number - 1, next ?? '') }, 'Older'));
  }

  function caption() {
    if (chosen.search) return `Matching “${visible(chosen.search)}”`;
    return filtered() ? 'Matching transactions' : 'All transactions';
  }

  function view() {
    const heading = h('h1', {}, 'Transactions');
    if (!shown) return h('div', { class: 'list' }, heading, h('p', { class: 'muted' }, 'Loading…'));
    const { counts, listing, urgent, number } = shown;
    return h('div', { class: 'list' }, heading, tiles(counts),
      urgent?.rows[0] && h('section', { class: 'urgent card', 'aria-label': 'Needs attention' },
        h('header', {}, h('h2', {}, 'Needs attention'),
          counts.attention > urgent.rows.length && h('a', { href: '#/?attention=true' }, 'Show all')),
        table(urgent.rows)),
      h('section', { class: 'all card', 'aria-label': 'Transactions' },
        h('header', {}, h('h2', {}, caption()), filters()),
        listing.rows.length ? table(listing.rows) : nothing(listing),
        pager(listing, number)));
  }

  return { load, view, title: () => (shown?.counts.attention ? `(${shown.counts.attention}) Transactions` : 'Transactions') };
}
