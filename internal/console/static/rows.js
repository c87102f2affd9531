// The figures and tables of the list.

/** @import {Counts, Freshness, Row} from './shapes.js' */
import { linkTo, listAddress } from './address.js';
import { reason } from './attention.js';
import { h } from './dom.js';
import { badge, kindOf, nameOf, shortId, visible, when } from './words.js';

const COLUMNS = ['Transaction', 'State', 'Kind', 'Inferiors', 'Began'];

/** @type {Record<string, string>} Where a search found its words. */
const FIELDS = {
  name: 'name', key: 'key', id: 'identifier', inferior: 'Inferior', host: 'host', offer: 'offer', text: 'text',
};

/**
 * Shows the counts. While the page is not being updated, no figure is better than an old one.
 * @param {Counts | undefined} counts @param {Freshness} freshness
 */
export function tiles(counts, freshness) {
  const known = freshness.warning ? undefined : counts;
  const unknown = freshness.warning ? '?' : '…';
  /** @param {number | undefined} count @param {boolean} [atLeast] */
  const figure = (count, atLeast) => count === undefined ? unknown : count.toLocaleString('en') + (atLeast ? '+' : '');
  /** @param {string} name @param {string} text @param {import('./dom.js').Child} meaning */
  const parts = (name, text, meaning) => [h('span', {}, name), h('strong', {}, text), h('small', {}, meaning)];
  return h('div', { class: 'tiles' },
    h('a', { class: `tile card ${known?.attention ? 'bad' : ''}`, href: listAddress({ attention: true }) },
      parts('Need attention', figure(known?.attention, known?.atLeast), attentionMeaning(known, freshness))),
    h('a', { class: 'tile card', href: listAddress({ state: 'in-doubt' }) },
      parts('In doubt', figure(known?.inDoubt, known?.atLeast), 'Waiting for an outcome to arrive')),
    h('a', { class: 'tile card', href: listAddress({ state: 'open' }) },
      parts('Open', figure(known?.open), 'Not finished yet')));
}

/** @param {Counts | undefined} counts @param {Freshness} freshness */
function attentionMeaning(counts, { current }) {
  if (!counts) return 'Not known';
  if (counts.atLeast) return 'Not every transaction could be read';
  if (!current) return ['Counted ', when(counts.asOf)];
  return counts.attention ? 'Mixed, stuck, lost or interrupted' : 'All is well';
}

/** @param {Row[]} rows */
export function table(rows) {
  return h('table', {},
    h('thead', {}, h('tr', {}, COLUMNS.map((name) => h('th', { scope: 'col' }, name)))),
    h('tbody', {}, rows.map(line)));
}

/** @param {Row} row */
function line(row) {
  return h('tr', { 'data-key': row.id },
    h('td', {},
      h('a', { class: 'name', href: linkTo(row.id) }, nameOf(row)),
      row.name && h('code', { class: 'id' }, shortId(row.id)),
      row.key && h('p', { class: 'key muted' }, 'Key ', h('code', {}, visible(row.key))),
      row.matched && h('p', { class: 'matched muted' }, 'Found in ', row.matched.map(({ field, text }, at) => [
        at > 0 ? ', ' : '', `${FIELDS[field] ?? field} `, h('mark', {}, visible(text)),
      ])),
      row.attention && h('p', { class: 'why' }, reason(row))),
    h('td', {}, badge(row.outcome ?? row.state)),
    h('td', {}, kindOf(row)),
    h('td', {}, (row.inferiors ?? 0).toLocaleString('en')),
    h('td', {}, when(row.began)));
}
