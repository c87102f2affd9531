// A node's tree: its Superior, itself, and its Inferiors with theirs.

/** @import {Delivery, Inferior, TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { resolve, settle } from './actions.js';
import { crowdTools, pager, selectionTools } from './crowd.js';
import { h } from './dom.js';
import { kindOf } from './rows.js';
import { badge, counted, emptyState, linkTo, messageName, nameOf, sentence, shortId, tone, visible, when } from './words.js';

/** @param {TreeNode} node @param {Desk} desk */
export function treeView(node, desk) {
  const state = node.outcome ?? node.state;
  return h('section', { class: 'tree card', 'aria-label': 'Tree' },
    h('header', {}, h('h2', {}, 'Tree'), selectionTools(node, desk)),
    crowdTools(node, desk),
    h('div', { class: 'canvas' },
      node.superior && h('div', { class: 'above' },
        h('p', {}, 'Under ', h('a', { href: linkTo(node.superior.id) }, `Superior ${shortId(node.superior.id)}`),
          ' at ', visible(node.superior.address)),
        delivery(node.superior.delivery)),
      h('div', { class: `member root ${tone(state)}` },
        h('div', { class: 'line' },
          h('strong', {}, nameOf(node)), h('small', {}, size(node)), badge(state)),
        node.reason !== node.attention && node.reason && h('p', { class: 'muted' }, sentence(node.reason))),
      node.total === 0 && node.role && emptyState('No Inferior has enrolled', h('p', {}, 'A service enrols once it is given the CONTEXT.')),
      node.total > 0 && node.matching === 0 && emptyState('No Inferior matches'),
      branch(node, desk, [])),
    pager(node, desk));
}

/** @param {TreeNode} node */
function size({ role, total }) {
  return role ? `${kindOf(role)} of ${counted(total, 'Inferior')}` : `${total.toLocaleString('en')} asked about it`;
}

/** @param {TreeNode} node @param {Desk} desk @param {string[]} above @returns {Element} */
function branch(node, desk, above) {
  const more = node.total - node.inferiors.length;
  return h('ul', {},
    node.inferiors.map((inferior) => {
      const inner = inferior.node ? desk.branches.open.get(inferior.node) : undefined;
      // Anyone can enrol under an inner node's identifier, so the node has to agree that it belongs here.
      const belongs = inner && inner.superior?.id === node.id && !above.includes(inner.id);
      return h('li', { 'data-key': inferior.id },
        member(node, inferior, desk, above.length === 0 && node.allowed.select),
        belongs && branch(inner, desk, [...above, node.id]));
    }),
    above.length > 0 && more > 0 && h('li', {}, h('a', { href: linkTo(node.id) }, `and ${more.toLocaleString('en')} more`)));
}

/** @param {TreeNode} node @param {Inferior} inferior @param {Desk} desk @param {boolean} choosing */
function member(node, inferior, desk, choosing) {
  const { id, trouble, resolved } = inferior;
  const status = desk.branches.open.get(inferior.node ?? '')?.outcome === 'mixed' ? 'mixed' : inferior.status;
  const selected = choosing && desk.selected.has(id);
  function toggle() {
    if (!desk.selected.delete(id)) desk.selected.set(id, nameOf(inferior));
    desk.shell.draw();
  }
  const name = h('strong', { title: visible(id) }, nameOf(inferior));
  const box = h('input', { type: 'checkbox', checked: selected, disabled: !inferior.selectable && !selected, onchange: toggle });
  return h('div', { class: `member ${tone(status)} ${selected ? 'selected' : ''}` },
    h('div', { class: 'line' },
      choosing ? h('label', { class: 'check' }, box, name) : name,
      h('small', { class: 'address', title: visible(inferior.address ?? '') }, inferior.node ? innerLinks(inferior.node, desk) : host(inferior.address)),
      badge(status)),
    (inferior.offer || inferior.expires) && h('p', { class: 'offer' },
      inferior.offer?.map((term) => h('span', { class: 'term' }, h('span', {}, visible(term.name)), ' ', h('b', {}, visible(term.text)))),
      inferior.expires && h('small', {}, 'Offer ends ', when(inferior.expires))),
    inferior.reason && h('p', { class: 'reason' }, sentence(inferior.reason)),
    trouble && h('p', { class: resolved ? 'muted' : 'why' }, sentence(trouble), resolved && ' Resolved.'),
    !resolved && delivery(inferior.delivery),
    !resolved && !node.movedTo && (trouble || (inferior.delivery?.attempts ?? 0) > 1) &&
      h('button', { class: 'small', name: 'resolve-inferior', onclick: () => resolve(node, desk, inferior) }, trouble ? 'Resolve…' : 'Give up…'),
    node.allowed.settle && inferior.id && h('button', { class: 'small', name: 'settle-inferior', onclick: () => settle(node, desk, inferior) }, 'State its outcome…'));
}

/** @param {string} address */
function host(address = '') {
  return visible(/^https?:\/\/(?:[^/]*@)?([^/?#]+)/.exec(address)?.[1] ?? address);
}

/** @param {string} id @param {Desk} desk */
function innerLinks(id, { branches, shell }) {
  if (branches.open.get(id) === null) return 'Inner node, not at this coordinator';
  function toggle() {
    branches.toggle(id);
    shell.reload();
  }
  const open = branches.open.has(id);
  return [h('a', { href: linkTo(id) }, 'Inner node'),
    h('button', { class: 'quiet small', name: 'branch', 'aria-expanded': String(open), onclick: toggle }, open ? 'Collapse' : 'Expand')];
}

/** @param {Delivery} owed */
function delivery({ message, attempts, next, lastError } = {}) {
  return (message || lastError) && h('div', { class: 'delivery' },
    message && h('p', { class: 'muted' }, 'Sending ', h('code', {}, messageName(message)),
      attempts ? ` · ${counted(attempts, 'attempt')}` : '', next && Date.parse(next) > Date.now() + 2000 && [' · next ', when(next)]),
    lastError && h('p', { class: 'why' }, visible(lastError)));
}
