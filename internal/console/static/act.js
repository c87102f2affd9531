// What every action shares: sending it, and noticing that it has become impossible while its dialog was open.

/** @import {Allowed, Inferior, InferiorAllowed, TreeNode} from './shapes.js' */
/** @import {Desk} from './transaction.js' */
import { about, post } from './api.js';
import { label, visible } from './words.js';

/**
 * Acts on a node without waiting for its Inferiors, and returns what to tell the operator.
 * @param {TreeNode} node @param {Desk} desk @param {string} route @param {object} body @param {string} result
 */
export async function send(node, desk, route, body, result) {
  await post(about(node.id, route), { wait: 'false' }, body).finally(desk.shell.reload);
  return result;
}

/** @param {Desk} desk @param {keyof Allowed} action */
export function unlessAllowed(desk, action) {
  return () => {
    const node = desk.latest();
    if (!node || node.allowed[action]) return '';
    return `This can no longer be done: the transaction is ${label(node.outcome ?? node.state).toLowerCase()}` +
      (node.attention ? '.' : ', and needs no attention.');
  };
}

/** @param {Desk} desk @param {Inferior} inferior @param {keyof InferiorAllowed} action */
export function unlessAllowedFor(desk, { id }, action) {
  return () => {
    const top = desk.latest();
    const nodes = top ? [top, ...(top.below ?? [])] : [];
    const inferior = nodes.flatMap((node) => node.inferiors).find((other) => other.id === id);
    if (!inferior || inferior.allowed?.[action]) return '';
    const state = inferior.resolved ? 'dealt with' : label(inferior.status).toLowerCase();
    return `This can no longer be done: ${visible(inferior.label)} is now ${state}.`;
  };
}
