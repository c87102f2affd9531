// Why a node needs attention: which Inferior, what error, since when, and what to do about it.

/** @import {Row, TreeNode} from './shapes.js' */
import { linkTo } from './address.js';
import { h } from './dom.js';
import { counted, nameOf, sentence, visible, when } from './words.js';

/** @param {Row | TreeNode} node */
export function reason({ attention = '', need }) {
  const name = need?.inferiorId && nameOf({ id: need.inferiorId, name: need.inferiorName });
  const others = need?.others ? ` (and ${counted(need.others, 'other')})` : '';
  return [
    h('span', {}, sentence(attention)),
    (name || need?.error) && h('span', { class: 'culprit' }, ' ',
      name && h('b', {}, name), others, name && need?.error ? ': ' : '', visible(need?.error ?? '')),
    h('small', { class: 'since' },
      need?.since && h('span', {}, 'Since ', when(need.since)),
      need?.runbook && h('a', { class: 'runbook', href: need.runbook, target: '_blank', rel: 'noreferrer' },
        'What to do')),
  ];
}

/**
 * Shows what needs attention in a node and in the nodes below it, whether or not their branches are open.
 * @param {TreeNode} node
 */
export function attentionNotices(node) {
  const { below = [], unread = 0 } = node;
  const troubled = below.filter((inner) => inner.attention);
  return [
    node.attention && h('p', { class: 'notice bad', 'data-key': 'attention' },
      h('strong', {}, 'Needs attention. '), reason(node)),
    troubled.length > 0 && h('div', { class: 'notice below bad', 'data-key': 'below' },
      h('strong', {}, 'Needs attention below'),
      h('ul', {}, troubled.map((inner) => h('li', { 'data-key': inner.id },
        h('a', { href: linkTo(inner.id) }, nameOf(inner)), ': ', reason(inner))))),
    unread > 0 && h('p', { class: 'notice busy', 'data-key': 'unread' },
      `This page has not read ${counted(unread, 'inner node')}, so it cannot say whether all is well below. `,
      'The list of those that need attention covers every node.'),
  ];
}
