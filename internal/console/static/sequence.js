// A node's messages as a sequence diagram. Each arrow is a button that shows the XML.

/** @import {Entry, TreeNode} from './shapes.js' */
import { show } from './dialog.js';
import { h } from './dom.js';
import { counted, emptyState, messageName, nameOf, tone, visible } from './words.js';

// Further Inferiors share one column, and their arrows are named instead.
const MAX_INFERIOR_LANES = 6;
// The least room, in pixels, for a column's name and for the label on an arrow to or from the node.
const COLUMN = 84;
const BESIDE_NODE = 176;
const FIRST_INFERIOR = 140;

/** @typedef {{name: string, x: number}} Column */

/** @param {Entry} entry */
function columnKey(entry) {
  return entry.party === 'inferior' ? `inferior ${entry.inferiorId}` : entry.party;
}

/** @param {Entry} entry */
function peerName({ party, inferiorId = '', inferiorName }) {
  return { application: 'Application', superior: 'Superior', inferior: nameOf({ id: inferiorId, name: inferiorName }) }[party];
}

/**
 * Places the columns: those that the node answers to on its left, and its Inferiors on its right.
 * @param {TreeNode} node @param {Entry[]} entries
 */
function layOut(node, entries) {
  const inferiors = [...new Map(entries.filter((entry) => entry.party === 'inferior').map((entry) => [columnKey(entry), peerName(entry)]))];
  if (inferiors.length > MAX_INFERIOR_LANES) inferiors.splice(MAX_INFERIOR_LANES - 1, Infinity, ['others', 'Other Inferiors']);
  const names = [['application', 'Application'], ...(node.superior ? [['superior', 'Superior']] : []), ['node', nameOf(node)], ...inferiors];
  /** @type {Map<string, Column>} */
  const columns = new Map();
  let x = -COLUMN / 2;
  names.forEach(([key, name], at) => {
    x += key === 'node' ? BESIDE_NODE : names[at - 1]?.[0] === 'node' ? FIRST_INFERIOR : COLUMN;
    columns.set(key, { name, x });
  });
  const width = x + COLUMN / 2;
  for (const column of columns.values()) column.x *= 100 / width;
  return { columns, width };
}

/** @param {TreeNode} node */
export function sequenceView(node) {
  const { entries = [], dropped = 0 } = node.journal ?? {};
  const { columns, width } = layOut(node, entries);
  const count = dropped ? `The latest ${entries.length} of ${counted(entries.length + dropped, 'message')}` : counted(entries.length, 'message');
  return h('section', { class: 'sequence card', 'aria-label': 'Messages' },
    h('header', {}, h('h2', {}, 'Messages'), entries.length > 0 && h('span', { class: 'muted' }, `${count} · select one for its XML`)),
    entries.length === 0 ? emptyState('No messages yet') : h('div', { class: 'scroll' },
      h('div', { class: 'diagram', style: `--width: ${width}px; --column: ${(100 * COLUMN) / width}%` },
        h('div', { class: 'heads', 'aria-hidden': 'true' }, h('div', { class: 'track' },
          [...columns].map(([key, { name, x }]) => h('span', { class: key === 'node' ? 'head own' : 'head', style: `left: ${x}%`, title: name }, h('span', {}, name))))),
        h('div', { class: 'lifelines' }, [...columns.values()].map(({ x }) => h('i', { style: `left: ${x}%` }))),
        h('ol', {}, entries.map((entry, at) => arrow(entry, columns, entries[at - 1]))))));
}

/** @param {Entry} entry */
function clock(entry) {
  return new Date(entry.at).toLocaleTimeString('en-GB');
}

/** @param {Entry} entry @param {Map<string, Column>} columns @param {Entry | undefined} previous */
function arrow(entry, columns, previous) {
  const column = columns.get(columnKey(entry));
  const [own, peer] = [columns.get('node')?.x ?? 0, (column ?? columns.get('others'))?.x ?? 0];
  const route = `${entry.sent ? 'to' : 'from'} ${peerName(entry)}`;
  const label = `${entry.summary} ${route}${entry.failed ? ', failed' : ''}`;
  const detail = entry.summary.slice(entry.kind.length).replace(/ \(\d+ Inferiors?\)/, '').replace(/ \[(.*)\]$/, ' $1');
  return h('li', { 'data-key': entry.number },
    h('button', { class: `message ${entry.failed ? 'bad failed' : tone(entry.kind)}`, title: label, 'aria-label': label, onclick: () => showXML(entry, route) },
      h('time', {}, (!previous || clock(previous) !== clock(entry)) && clock(entry)),
      h('span', { class: 'track' },
        h('span', {
          class: `arrow ${entry.sent === peer > own ? 'right' : 'left'}`, style: `left: ${Math.min(own, peer)}%; width: ${Math.abs(own - peer)}%`,
        }, h('span', {}, h('b', {}, messageName(entry.kind)), !column && ` ${route}`, entry.failed ? ' failed' : detail)))));
}

/** @param {Entry} entry @param {string} route */
function showXML(entry, route) {
  const parts = visible(entry.xml ?? '').split(/(<[^>]*>)/);
  show(`${messageName(entry.kind)} ${route}`, [
    h('p', { class: 'muted' }, `Message ${entry.number}, ${new Date(entry.at).toLocaleString()}. `,
      entry.abridged && 'It was large, so only part of it is kept.'),
    h('pre', { class: 'xml', tabindex: 0 }, entry.xml ? parts.map((part, at) => (at % 2 ? h('span', {}, part) : part)) : entry.summary),
  ]);
}
