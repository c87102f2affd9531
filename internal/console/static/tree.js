// A node's tree: its Superior, itself, and its Inferiors with theirs.

/** @import {Delivery, Inferior, TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { inferiorActions } from './actions.js';
import { linkTo } from './address.js';
import { now } from './clock.js';
import { crowdTools, pager, selectionTools } from './crowd.js';
import { h } from './dom.js';
import {
  badge, counted, emptyState, kindOf, listed, messageName, nameOf, sentence, shortId, tone, visible, when,
} from './words.js';

/** @type {Record<string, {name: string, meaning: string, steps: Record<string, string>}>} */
const SHAPES = {
  'hold': { name: 'hold', meaning: 'It is prepared, and then confirmed or cancelled.', steps: {} },
  'do-undo': {
    name: 'do and undo', meaning: 'It is done at once, and undone if it is cancelled.',
    steps: { prepare: 'do', prepared: 'done', cancel: 'undo' },
  },
  'final': {
    name: 'final', meaning: 'It cannot be undone. It runs last, and its answer is the decision.',
    steps: { prepare: 'final', prepared: 'done' },
  },
};

/** Names a message as the Inferior's own steps do. @param {string} kind @param {string} shape */
export function stepName(kind, shape = '') {
  return messageName(SHAPES[shape]?.steps[kind] ?? kind);
}

/** @param {TreeNode} node @param {Desk} desk */
export function treeView(node, desk) {
  const state = node.outcome ?? node.state;
  return h('section', { class: 'tree card', 'aria-label': 'Tree' },
    h('header', {}, h('h2', {}, 'Tree'), selectionTools(node, desk)),
    crowdTools(node, desk),
    h('div', { class: 'canvas' },
      superior(node),
      h('div', { class: `member root ${tone(state)}` },
        h('div', { class: 'line' }, h('strong', {}, nameOf(node)), h('small', {}, size(node)), badge(state)),
        node.reason !== node.attention && node.reason && h('p', { class: 'muted' }, sentence(node.reason))),
      node.total === 0 && node.type &&
        emptyState('No Inferior has enrolled', h('p', {}, 'A service enrols once it is given the CONTEXT.')),
      node.total > 0 && node.matching === 0 && emptyState('No Inferior matches'),
      branch(node, node, desk)),
    pager(node, desk));
}

/** @param {TreeNode} node */
function superior({ superior: up, above = [] }) {
  const here = above.filter((ancestor) => ancestor.here).reverse();
  return up && h('div', { class: 'above' },
    here.length > 0
      ? h('p', {}, 'Under ', here.map((ancestor, at) => [
        at > 0 ? ' › ' : '', h('a', { href: linkTo(ancestor.id) }, nameOf(ancestor)),
      ]))
      : h('p', {}, `Under the Superior ${shortId(up.id)} at ${visible(up.address)}`),
    delivery(up.delivery));
}

/** @param {TreeNode} node */
function size(node) {
  if (!node.type) return `${node.total.toLocaleString('en')} asked about it`;
  return `${kindOf(node)} of ${counted(node.total, 'Inferior')}`;
}

/** @param {TreeNode} top @param {TreeNode} node @param {Desk} desk @returns {Element} */
function branch(top, node, desk) {
  const more = node.total - node.inferiors.length;
  return h('ul', {},
    node.inferiors.map((inferior) => {
      const inner = inferior.branch === 'shown' ? top.below?.find(({ id }) => id === inferior.node) : undefined;
      return h('li', { 'data-key': inferior.id },
        member(top, inferior, inner, desk, node === top && top.allowed.select),
        inner && !desk.collapsed.has(inner.id) && branch(top, inner, desk));
    }),
    node !== top && more > 0 &&
      h('li', {}, h('a', { href: linkTo(node.id) }, `and ${more.toLocaleString('en')} more`)));
}

/**
 * @param {TreeNode} top @param {Inferior} inferior @param {TreeNode | undefined} inner The Inferior's own node.
 * @param {Desk} desk @param {boolean} choosing
 */
function member(top, inferior, inner, desk, choosing) {
  const status = inner?.outcome === 'mixed' ? 'mixed' : inferior.status;
  const selected = choosing && desk.selection.labels.has(inferior.id);
  function toggle() {
    desk.selection.toggle(inferior);
    desk.shell.draw();
  }
  const name = h('strong', { title: visible(inferior.id) }, visible(inferior.label));
  const disabled = !inferior.selectable && !selected;
  const box = h('input', { type: 'checkbox', checked: selected, disabled, onchange: toggle });
  return h('div', { class: `member ${tone(status)} ${selected ? 'selected' : ''}` },
    h('div', { class: 'line' },
      choosing ? h('label', { class: 'check' }, box, name) : name,
      h('small', { class: 'address', title: visible(inferior.address ?? '') }, place(inferior, desk)),
      badge(status)),
    inner?.attention && h('p', { class: 'needs why' }, 'Needs attention.'),
    steps(inferior),
    offer(inferior),
    inferior.reason && h('p', { class: 'reason' }, sentence(inferior.reason)),
    trouble(inferior),
    delivery(inferior.delivery, inferior),
    inferiorActions(top, inferior, desk));
}

/** @param {Inferior} inferior @param {Desk} desk */
function place({ address = '', node, branch: found }, { collapsed, shell }) {
  const host = visible(/^https?:\/\/(?:[^/]*@)?([^/?#]+)/.exec(address)?.[1] ?? address.replace(/:$/, ''));
  if (!node) return host;
  if (found === 'elsewhere') return `Inner node at ${host}`;
  const link = h('a', { href: linkTo(node) }, 'Inner node');
  if (found !== 'shown') return link;
  const toggle = () => {
    if (!collapsed.delete(node)) collapsed.add(node);
    shell.draw();
  };
  const open = !collapsed.has(node);
  const attributes = { class: 'quiet small', name: 'branch', 'aria-expanded': String(open), onclick: toggle };
  return [link, h('button', attributes, open ? 'Collapse' : 'Expand')];
}

/**
 * Shows a step's shape, its place in the order, and the catalogue's rule that matched last.
 * @param {Inferior} inferior
 */
function steps({ shape = '', service, after, waitsFor, rule }) {
  return [
    SHAPES[shape] && h('p', { class: 'shape muted' },
      h('span', { class: 'term', title: SHAPES[shape].meaning }, SHAPES[shape].name),
      service && [' ', h('span', { class: 'term' }, 'service ', h('b', {}, visible(service)))],
      waitsFor ? h('b', {}, ` Waiting for ${visible(waitsFor)}`) : after && ` After ${listed(after)}`),
    rule && h('p', { class: 'rule muted' }, 'Last answer: ', h('code', {}, visible(rule))),
  ];
}

/** @param {Inferior} inferior */
function offer({ offer: terms, expires }) {
  return (terms || expires) && h('p', { class: 'offer' },
    terms?.map(({ name, text }) =>
      h('span', { class: 'term' }, h('span', {}, visible(name)), ' ', h('b', {}, visible(text)))),
    expires && h('small', {}, Date.parse(expires) > now() ? 'Offer ends ' : 'Offer ended ', when(expires)));
}

/** @param {Inferior} inferior */
function trouble({ trouble: text, resolved, gaveUp }) {
  return text && h('p', { class: `trouble ${resolved ? 'muted' : 'why'}` },
    sentence(text), resolved && !gaveUp && ' Resolved.');
}

/** @param {Delivery} owed @param {Partial<Inferior>} inferior */
function delivery({ message, attempts, next, lastError } = {}, { shape, waitsFor } = {}) {
  // While no attempt has failed, the next time is only when the coordinator looks again.
  const repeats = lastError && next && Date.parse(next) > now() + 2000;
  return (message || lastError) && h('div', { class: 'delivery' },
    message && !waitsFor && h('p', { class: 'muted' }, 'Sending ', h('code', {}, stepName(message, shape)),
      attempts ? ` · ${counted(attempts, 'attempt')}` : '', repeats && [' · next ', when(next)]),
    lastError && h('p', { class: 'why' }, visible(lastError)));
}
