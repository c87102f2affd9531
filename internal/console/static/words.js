// How states, times, names and errors read on the page.

import { now } from './clock.js';
import { h } from './dom.js';

/** @type {Record<string, string[]>} */
const TONES = {
  good: ['confirmed', 'transaction-confirmed', 'confirm', 'confirm-one-phase', 'confirm-transaction'],
  ready: ['prepared', 'prepare', 'prepare-inferiors'],
  busy: [
    'preparing', 'confirming', 'cancelling', 'enrolling', 'resigning', 'autonomously-confirmed',
    'autonomously-cancelled',
  ],
  bad: [
    'mixed', 'hazard', 'cancel-contradiction', 'confirm-contradiction', 'contradicted', 'contradiction', 'fault',
    'invalid', 'inaccessible',
  ],
  open: ['active'],
};

/**
 * Returns the colour of a state or of a kind of message.
 * @param {string} word
 */
export function tone(word) {
  return Object.keys(TONES).find((name) => TONES[name].includes(word)) ?? 'plain';
}

/** @param {string} text */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} word */
export function label(word) {
  return capital(word.replaceAll('-', ' '));
}

/** Spells a kind of message as the specification does. @param {string} kind */
export function messageName(kind) {
  return kind.toUpperCase().replaceAll('-', '_');
}

/** @param {string} state */
export function badge(state) {
  return h('span', { class: `badge ${tone(state)}` }, label(state));
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/**
 * Writes out the characters that could hide or reorder a peer's text.
 * @param {string} text
 */
export function visible(text) {
  return text.replace(/[\u0000-\u0008\u000b-\u001f\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** @param {string} id */
export function shortId(id) {
  return visible(/^urn:(?:btp:\w+|uuid):([0-9a-f]{8})/.exec(id)?.[1] ?? id);
}

/** @param {{id: string, name?: string}} party */
export function nameOf(party) {
  return party.name ? visible(party.name) : shortId(party.id);
}

/**
 * Joins names as a sentence does.
 * @param {string[]} names @param {number} more How many others there are.
 */
export function listed(names, more = 0) {
  const all = [...names.map(visible), ...(more > 0 ? [`${more.toLocaleString('en')} more`] : [])];
  return new Intl.ListFormat('en-GB').format(all);
}

/** @type {Record<string, string>} */
const ROLES = {
  'composer': 'Cohesion', 'coordinator': 'Atom', 'sub-Composer': 'Inner cohesion', 'sub-Coordinator': 'Inner atom',
};

/** @type {Record<string, string>} */
const RECORDS = { 'lost': 'Record lost', 'other-store': 'Another store’s', 'alarm': 'Alarm' };

/** Says what kind of node or record this is. @param {{role?: string, record?: string}} node */
export function kindOf({ role = '', record = '' }) {
  return RECORDS[record] ?? ROLES[role] ?? (label(role) || 'No record');
}

/** @type {[string, number][]} */
const UNITS = [['d', 86400], ['h', 3600], ['min', 60], ['s', 1]];

/** Says how far off a time is, with the time itself as a tooltip. @param {string | number} moment */
export function when(moment) {
  const time = new Date(moment);
  const seconds = (time.getTime() - now()) / 1000;
  const unit = UNITS.find(([, size]) => Math.abs(seconds) >= (size > 1 ? 1.5 * size : 2));
  const span = unit && `${Math.round(Math.abs(seconds) / unit[1])}\u00a0${unit[0]}`;
  const text = !span ? 'just now' : seconds > 0 ? `in ${span}` : `${span} ago`;
  return h('time', { datetime: time.toISOString(), title: time.toLocaleString() }, text);
}

/** @param {string} text */
export function sentence(text) {
  return visible(capital(text)) + (/[.!?]$/.test(text) ? '' : '.');
}

/** @param {unknown} error */
export function explain(error) {
  return sentence(error instanceof Error ? error.message : String(error));
}

/** @param {string} heading @param {import('./dom.js').Child[]} advice */
export function emptyState(heading, ...advice) {
  return h('div', { class: 'empty' }, h('h3', {}, heading), advice);
}
