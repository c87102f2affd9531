// The figures and tables of the list.

/** @import {Counts, Row} from './shapes.js' */
import { h } from './dom.js';
import { badge, capital, label, linkTo, nameOf, shortId, when } from './words.js';

/** @type {Record<string, string>} */
const ROLES = { composer: 'Cohesion', coordinator: 'Atom', 'sub-Composer': 'Inner cohesion', 'sub-Coordinator': 'Inner atom' };

/** Says what kind of node a role makes. A lost one has no role. @param {string} role */
export function kindOf(role = '') {
  return ROLES[role] ?? (label(role) || 'No record');
}

/** @param {Counts} counts */
export function tiles({ open, inDoubt, attention, atLeast }) {
  /** @param {string} name @param {string} figure @param {string} meaning */
  const parts = (name, figure, meaning) => [h('span', {}, name), h('strong', {}, figure), h('small', {}, meaning)];
  /** @param {number} count */
  const bound = (count) => count.toLocaleString('en') + (atLeast ? '+' : '');
  return h('div', { class: 'tiles' },
    h('a', { class: `tile card ${attention ? 'bad' : ''}`, href: '#/?attention=true' },
      parts('Need attention', bound(attention), attention ? 'Mixed, stuck, lost or interrupted' : 'All is well')),
    h('div', { class: 'tile card' }, parts('In doubt', bound(inDoubt), 'Waiting for an outcome to arrive')),
    h('a', { class: 'tile card', href: '#/?state=open' }, parts('Open', open.toLocaleString('en'), 'Not finished yet')));
}

/** @param {Row[]} rows */
export function table(rows) {
  return h('table', {},
    h('thead', {}, h('tr', {}, ['Transaction', 'State', 'Kind', 'Inferiors', 'Began'].map((name) => h('th', { scope: 'col' }, name)))),
    h('tbody', {}, rows.map(line)));
}

/** @param {Row} row */
function line(row) {
  return h('tr', { 'data-key': row.id },
    h('td', {},
      h('a', { href: linkTo(row.id) }, nameOf(row)),
      row.name && h('code', {}, shortId(row.id)),
      row.attention && h('p', { class: 'why' }, capital(row.attention))),
    h('td', {}, badge(row.outcome ?? row.state)),
    h('td', {}, kindOf(row.role)),
    h('td', {}, (row.inferiors ?? 0).toLocaleString('en')),
    h('td', {}, when(row.began)));
}
