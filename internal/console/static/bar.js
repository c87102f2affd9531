// The bar that stays at the top, and the tab's title: whether the page can be believed, and who is signed in.

/** @import {Freshness, Session} from './shapes.js' */
import { token } from './api.js';
import { byId, h, patch } from './dom.js';
import { visible, when } from './words.js';

/** @param {string} pageTitle @param {Freshness} freshness @param {Session | undefined} session */
export function drawBar(pageTitle, freshness, session) {
  const { warning, current } = freshness;
  byId('find').hidden = false;
  byId('sign-out').hidden = !token.get();
  byId('bar').classList.toggle('warns', Boolean(warning));
  // The alert holds no age, or a screen reader would repeat it every few seconds.
  patch(byId('warning'), warning ? [h('b', {}, 'Not updating. '), h('span', {}, warning)] : []);
  byId('live').className = current ? 'good' : 'plain';
  patch(byId('live'), age(freshness));
  patch(byId('who'), who(session));
  document.title = `${titlePrefix(freshness)}${pageTitle} · Temporal BTP`;
}

export function drawLockedBar() {
  byId('find').hidden = true;
  byId('sign-out').hidden = true;
  byId('bar').classList.remove('warns');
  for (const id of ['warning', 'live', 'who']) patch(byId(id), []);
  document.title = 'Sign in · Temporal BTP';
}

/** @param {Freshness} freshness */
function titlePrefix({ warning }) {
  if (warning) return '⚠ Not updating · ';
  return document.hidden ? 'Paused · ' : '';
}

/** @param {Freshness} freshness */
function age({ current, asOf }) {
  if (current) return [h('span', {}, 'Live')];
  return asOf ? [h('span', {}, 'Updated ', when(asOf))] : [];
}

/** @param {Session | undefined} session */
function who(session) {
  if (!session) return [];
  const unnamed = token.get() ? 'Unnamed token' : 'No sign-in';
  return [
    session.name ? h('b', { title: 'Signed in' }, visible(session.name)) : h('span', {}, unnamed),
    ...(session.readOnly ? [h('span', { class: 'badge plain' }, 'Read-only')] : []),
  ];
}
