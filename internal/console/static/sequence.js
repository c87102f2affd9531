// A node's messages as a sequence diagram. Each arrow is a button that shows what the message held.

/** @import {Entry, TreeNode} from './shapes.js' */
import { show } from './dialog.js';
import { h } from './dom.js';
import { stepName } from './tree.js';
import { counted, emptyState, nameOf, tone, visible } from './words.js';

// Further Inferiors share one column, and their arrows are named instead.
const MAX_INFERIOR_LANES = 6;
// The least room, in pixels, for a column's name and for the label on an arrow to or from the node.
const COLUMN = 92;
const BESIDE_NODE = 168;
const FIRST_INFERIOR = 132;

/** @typedef {{name: string, x: number}} Column */

/** @param {Entry} entry */
function columnKey(entry) {
  return entry.party === 'inferior' ? `inferior ${entry.inferiorId}` : entry.party;
}

/** @param {Entry} entry */
function peerName({ party, inferiorId = '', inferiorName }) {
  if (party === 'inferior') return nameOf({ id: inferiorId, name: inferiorName });
  return party === 'superior' ? 'Superior' : 'Application';
}

/**
 * Places the columns: those that the node answers to on its left, and its Inferiors on its right.
 * @param {TreeNode} node @param {Entry[]} entries
 */
function layOut(node, entries) {
  const withInferiors = entries.filter((entry) => entry.party === 'inferior');
  const inferiors = [...new Map(withInferiors.map((entry) => [columnKey(entry), peerName(entry)]))];
  if (inferiors.length > MAX_INFERIOR_LANES) {
    inferiors.splice(MAX_INFERIOR_LANES - 1, Infinity, ['others', 'Other Inferiors']);
  }
  const parent = node.above?.[0];
  const superior = node.superior ? [['superior', parent?.here ? nameOf(parent) : 'Superior']] : [];
  const names = [['application', 'Application'], ...superior, ['node', nameOf(node)], ...inferiors];
  /** @type {Map<string, Column>} */
  const columns = new Map();
  let x = -COLUMN / 2;
  names.forEach(([key, name], at) => {
    if (key === 'node') x += BESIDE_NODE;
    else x += names[at - 1]?.[0] === 'node' ? FIRST_INFERIOR : COLUMN;
    columns.set(key, { name, x });
  });
  const width = x + COLUMN / 2;
  for (const column of columns.values()) column.x *= 100 / width;
  return { columns, width };
}

/** @param {TreeNode} node */
export function sequenceView(node) {
  const { entries = [], dropped = 0 } = node.journal ?? {};
  const count = (dropped ? `The latest ${entries.length} of ` : '') + counted(entries.length + dropped, 'message');
  return h('section', { class: 'sequence card', 'aria-label': 'Messages' },
    h('header', {}, h('h2', {}, 'Messages'),
      entries.length > 0 && h('span', { class: 'muted' }, `${count} · select one to read it`)),
    entries.length === 0 ? emptyState('No messages yet') : h('div', { class: 'scroll' }, diagram(node, entries)));
}

/** @param {TreeNode} node @param {Entry[]} entries */
function diagram(node, entries) {
  const { columns, width } = layOut(node, entries);
  const heads = [...columns].map(([key, { name, x }]) =>
    h('span', { class: key === 'node' ? 'head own' : 'head', style: `left: ${x}%`, title: name }, h('span', {}, name)));
  return h('div', { class: 'diagram', style: `--width: ${width}px; --column: ${(100 * COLUMN) / width}%` },
    h('div', { class: 'heads', 'aria-hidden': 'true' }, h('div', { class: 'track' }, heads)),
    h('div', { class: 'lifelines' }, [...columns.values()].map(({ x }) => h('i', { style: `left: ${x}%` }))),
    h('ol', {}, entries.map((entry, at) => arrow(entry, columns, entries[at - 1]))));
}

/** @param {Entry} entry */
function clock(entry) {
  return new Date(entry.at).toLocaleTimeString('en-GB');
}

/** Returns what follows the name on an arrow. @param {Entry} entry */
function gist({ failed, tries, step, details = [], summary, kind }) {
  if (failed) return tries ? ` failed, in up to ${tries} tries` : ' failed';
  if (step) return ` ${details.map(({ name, text }) => `${name}=${text}`).join(', ')}`;
  return summary.slice(kind.length).replace(/ \(\d+ Inferiors?\)/, '').replace(/ \[(.*)\]$/, ' $1');
}

/** @param {Entry} entry @param {Map<string, Column>} columns @param {Entry | undefined} previous */
function arrow(entry, columns, previous) {
  const column = columns.get(columnKey(entry));
  const [own, peer] = [columns.get('node')?.x ?? 0, (column ?? columns.get('others'))?.x ?? 0];
  const name = stepName(entry.kind, entry.shape);
  const route = `${entry.sent ? 'to' : 'from'} ${peerName(entry)}`;
  const label = `${entry.step ? name : visible(entry.summary)} ${route}${entry.failed ? ', failed' : ''}`;
  return h('li', { 'data-key': entry.number },
    h('button', {
      class: `message ${entry.failed ? 'bad failed' : tone(entry.kind)}`, title: label, 'aria-label': label,
      onclick: () => show(`${name} ${route}`, contents(entry)),
    },
    h('time', {}, (!previous || clock(previous) !== clock(entry)) && clock(entry)),
    h('span', { class: 'track' },
      h('span', {
        class: `arrow ${entry.sent === peer > own ? 'right' : 'left'}`,
        style: `left: ${Math.min(own, peer)}%; width: ${Math.abs(own - peer)}%`,
      }, h('span', {}, h('b', {}, name), !column && ` ${route}`, visible(gist(entry)))))));
}

/** @param {Entry} entry */
function contents({ number, at, abridged, error, tries, step, details = [], xml = '', summary }) {
  const parts = visible(xml).split(/(<[^>]*>)/).map((part, index) => (index % 2 ? h('span', {}, part) : part));
  return [
    h('p', { class: 'muted' }, `Message ${number}, ${new Date(at).toLocaleString()}. `,
      step && 'It stands for a step’s call or answer. The call’s URL, headers and data are not shown. ',
      tries ? `Temporal tries this activity up to ${tries} times before it reports a failure. ` : '',
      abridged && 'It was large, so only part of it is kept.'),
    error && h('p', { class: 'notice bad' }, h('strong', {}, 'It failed: '), visible(error)),
    details.length > 0 && h('dl', { class: 'details' },
      details.map(({ name, text }) => [h('dt', {}, visible(name)), h('dd', {}, visible(text))])),
    !step && h('pre', { class: 'xml', tabindex: 0 }, xml ? parts : visible(summary)),
  ];
}
