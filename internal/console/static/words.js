// How states, times, names and errors read on the page.

import { h } from './dom.js';

/** @type {Record<string, string[]>} */
const TONES = {
  good: ['confirmed', 'transaction-confirmed', 'confirm', 'confirm-one-phase', 'confirm-transaction'],
  ready: ['prepared', 'prepare', 'prepare-inferiors'],
  busy: ['preparing', 'confirming', 'cancelling', 'enrolling', 'resigning', 'autonomously-confirmed', 'autonomously-cancelled'],
  bad: ['mixed', 'hazard', 'cancel-contradiction', 'confirm-contradiction', 'contradicted', 'contradiction', 'fault', 'invalid', 'inaccessible'],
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

/** @param {string} id */
export function linkTo(id) {
  return `#/transaction/${encodeURIComponent(id)}`;
}

/** @type {[string, number][]} */
const UNITS = [['d', 86400], ['h', 3600], ['min', 60], ['s', 1]];

/** Says how far off a time is, with the time itself as a tooltip. @param {string} iso */
export function when(iso) {
  const time = new Date(iso);
  const seconds = (time.getTime() - Date.now()) / 1000;
  const unit = UNITS.find(([, size]) => Math.abs(seconds) >= (size > 1 ? 1.5 * size : 2));
  const span = unit && `${Math.round(Math.abs(seconds) / unit[1])}\u00a0${unit[0]}`;
  const text = !span ? 'just now' : seconds > 0 ? `in ${span}` : `${span} ago`;
  return h('time', { datetime: iso, title: time.toLocaleString() }, text);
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
