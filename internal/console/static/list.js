// The list of transactions, with what needs attention first.

/** @import {ApiError, Query} from './api.js' */
/** @import {Counts, Freshness, Listing, Page} from './shapes.js' */
import { go, listAddress } from './address.js';
import { get } from './api.js';
import { toast } from './dialog.js';
import { h, valueOf } from './dom.js';
import { table, tiles } from './rows.js';
import { counted, emptyState, explain, label, visible } from './words.js';

const PAGE_ROWS = 25;
const URGENT_ROWS = 5;
// One call searches a bounded number of runs. After this many the operator decides whether to go on.
const MAX_CALLS = 5;
// A list reads Temporal's index and queries no workflow, so one that is left open stays fairly quick.
const LONGEST_PAUSE_MS = 30_000;

const STATES = [
  'open', 'in-doubt', 'active', 'preparing', 'prepared', 'confirming', 'cancelling', 'confirmed', 'cancelled', 'mixed',
  'moved',
];

/** @type {Record<string, {text: string, newerThan?: string, olderThan?: string}>} */
const AGES = {
  'hour': { text: 'In the last hour', newerThan: '1h' },
  'day': { text: 'In the last day', newerThan: '24h' },
  'week': { text: 'In the last week', newerThan: '168h' },
  'over-5-minutes': { text: 'Over 5 minutes ago', olderThan: '5m' },
  'over-an-hour': { text: 'Over an hour ago', olderThan: '1h' },
  'over-a-day': { text: 'Over a day ago', olderThan: '24h' },
};

/** The API pages only forwards, so the tab remembers from which address each page was reached. */
const newerPage = {
  /** @param {string} page */
  get: (page) => sessionStorage.getItem(`btp-newer ${page}`),
  /** @param {string} page @param {string} address */
  set: (page, address) => sessionStorage.setItem(`btp-newer ${page}`, address),
};

/**
 * Fills a page, over several calls if matches are rare.
 * @param {Query} filter @param {number} size @param {string} page @param {AbortSignal} signal
 */
async function fill(filter, size, page, signal) {
  /** @type {Listing} */
  let filled = { rows: [], next: page };
  for (let calls = filter.search ? 1 : MAX_CALLS; calls > 0; calls--) {
    /** @type {Listing} */
    const more = await get('transactions', { ...filter, limit: size - filled.rows.length, page: filled.next }, signal);
    filled = { ...more, rows: [...filled.rows, ...more.rows] };
    if (!filled.next || filled.rows.length >= size) break;
  }
  return filled;
}

/** @param {URLSearchParams} address @returns {Page} */
export function listPage(address) {
  const age = address.get('age') ?? '';
  const chosen = {
    search: address.get('search') ?? '',
    state: address.get('state') ?? '',
    age: Object.hasOwn(AGES, age) ? age : '',
    attention: address.has('attention') && address.get('attention') !== 'false',
  };
  const page = address.get('page') ?? '';
  const number = page ? Number(address.get('number')) || 2 : 1;
  const narrowed = Boolean(chosen.state || chosen.age || chosen.attention);
  const filtered = narrowed || Boolean(chosen.search);
  /** @type {{counts: Counts, listing: Listing, urgent?: Listing} | undefined} */
  let shown;

  /** @param {AbortSignal} signal */
  async function load(signal) {
    const { newerThan, olderThan } = AGES[chosen.age] ?? {};
    const { search, state, attention } = chosen;
    const [counts, listing] = await Promise.all([
      /** @type {Promise<Counts>} */ (get('counts', {}, signal)),
      fill({ search, state, attention, newerThan, olderThan }, PAGE_ROWS, page, signal),
    ]);
    const hasPanel = counts.attention > 0 && !filtered && !page;
    const urgent = hasPanel ? await fill({ attention: true }, URGENT_ROWS, '', signal) : undefined;
    signal.throwIfAborted();
    if (page && !listing.next && listing.rows.length === 0) leaveEmptyPage();
    shown = { counts, listing, urgent };
    return { content: [{ ...counts, asOf: '' }, listing.rows, urgent?.rows], asOf: Date.parse(counts.asOf) };
  }

  function newerAddress() {
    return newerPage.get(page) ?? listAddress(chosen);
  }

  /** A last page empties when its rows cease to match, or when a search that went on has found no more. */
  function leaveEmptyPage() {
    toast('There are no older transactions in this list.');
    location.replace(newerAddress());
  }

  /** @param {Partial<typeof chosen>} change */
  function choose(change) {
    go(listAddress({ ...chosen, ...change }));
  }

  /** @param {'state' | 'age'} name @param {string} text @param {string[][]} options */
  function menu(name, text, options) {
    return h('select', { name, 'aria-label': text, onchange: (event) => choose({ [name]: valueOf(event) }) },
      options.map(([value, words]) => h('option', { value, selected: value === chosen[name] }, words)));
  }

  function filters() {
    const states = [...new Set([...STATES, chosen.state])].filter(Boolean);
    const toggle = () => choose({ attention: !chosen.attention });
    return h('div', { class: 'filters' },
      chosen.search && h('button', { class: 'quiet', name: 'clear-search', onclick: () => choose({ search: '' }) },
        'Clear the search'),
      menu('state', 'State', [['', 'Any state'], ...states.map((state) => [state, visible(label(state))])]),
      menu('age', 'Began', [['', 'Any time'], ...Object.entries(AGES).map(([value, { text }]) => [value, text])]),
      h('label', { class: 'check' },
        h('input', { type: 'checkbox', name: 'attention', checked: chosen.attention, onchange: toggle }),
        'Needs attention'));
  }

  /** @param {Listing} listing */
  function nothing({ next }) {
    if (next) return emptyState('None found so far', h('p', {}, 'There are older transactions to search.'));
    if (!filtered) {
      return emptyState('No transactions yet',
        h('p', {}, 'They show here as soon as they begin. To begin one from a shell:'),
        h('pre', {}, 'temporal-btp begin --help'));
    }
    const wider = narrowed && chosen.search
      ? h('a', { href: listAddress({ search: chosen.search }) }, 'Search without the filters')
      : h('a', { href: listAddress() }, 'Show all transactions');
    return emptyState('No transaction matches', h('p', {}, wider));
  }

  /** @param {ApiError} refusal */
  function refused(refusal) {
    const way = page
      ? h('a', { href: listAddress(chosen) }, 'Go to the first page')
      : h('a', { href: listAddress() }, 'Show all transactions');
    return emptyState('This query was refused', h('p', { role: 'alert' }, explain(refusal)), h('p', {}, way));
  }

  /** @param {Listing} listing */
  function pager({ next = '', stoppedAt }) {
    function older() {
      newerPage.set(next, listAddress({ ...chosen, page, number: page && number }));
      go(listAddress({ ...chosen, page: next, number: number + 1 }));
    }
    return (next || page) && h('nav', { class: 'pager', 'aria-label': 'Pages' },
      h('span', { class: 'muted' },
        `Page ${number}`, stoppedAt && ` · searched back to ${new Date(stoppedAt).toLocaleString()}`),
      h('button', { name: 'newer', disabled: !page, onclick: () => go(newerAddress()) },
        page && !newerPage.get(page) ? 'Newest' : 'Newer'),
      h('button', { name: 'older', disabled: !next, onclick: older }, stoppedAt ? 'Search further' : 'Older'));
  }

  function caption() {
    if (chosen.search) return `Matching “${visible(chosen.search)}”`;
    return filtered ? 'Matching transactions' : 'All transactions';
  }

  /** @param {Freshness} freshness */
  function rows({ warning }) {
    if (!shown) return emptyState(warning ? 'The list cannot be read now' : 'Loading…');
    const { listing } = shown;
    return [
      listing.partlySearched ? h('p', { class: 'notice partly busy' },
        `The later Inferiors of ${counted(listing.partlySearched, 'large transaction')} were not searched. `,
        'Narrow the list by state or time, or search on the transaction’s own page.') : undefined,
      listing.rows.length ? table(listing.rows) : nothing(listing),
      pager(listing),
    ];
  }

  /** @param {Freshness} freshness @param {ApiError | undefined} refusal */
  function view(freshness, refusal) {
    const counts = shown?.counts;
    const urgent = shown?.urgent?.rows ?? [];
    return h('div', { class: 'list' },
      h('h1', { tabindex: -1 }, 'Transactions'),
      !refusal && tiles(counts, freshness),
      urgent.length > 0 && !refusal && h('section', { class: 'urgent card', 'aria-label': 'Needs attention' },
        h('header', {}, h('h2', {}, 'Needs attention'),
          (counts?.attention ?? 0) > urgent.length && h('a', { href: listAddress({ attention: true }) }, 'Show all')),
        table(urgent)),
      h('section', { class: 'all card', 'aria-label': 'Transactions' },
        h('header', {}, h('h2', {}, caption()), filters()),
        refusal ? refused(refusal) : rows(freshness)));
  }

  /** @param {Freshness} freshness */
  function title({ warning }) {
    const count = shown?.counts.attention;
    return count && !warning && !document.hidden ? `(${count}) Transactions` : 'Transactions';
  }

  return { load, view, title, longestPause: LONGEST_PAUSE_MS };
}
