/** @import {TreeNode} from './shapes.js' */
import { about, get, hasStatus } from './api.js';

// Each open branch is a request on every update, so only so many open by themselves.
const UNASKED_BRANCHES = 12;

/** Holds the inner nodes under a page's node, as far as they are open. */
export class Branches {
  /** @type {Map<string, boolean>} What the operator has opened or closed. */
  asked = new Map();
  /** @type {Map<string, TreeNode | null>} The open ones. Null is for a node that this coordinator does not have. */
  open = new Map();

  /** @param {string} id */
  toggle(id) {
    this.asked.set(id, !this.open.has(id));
  }

  /**
   * Loads level by level, and each node once, whatever its Inferiors claim to be.
   * @param {TreeNode} root @param {AbortSignal} signal
   */
  async load(root, signal) {
    /** @type {Map<string, TreeNode | null>} */
    const open = new Map();
    for (let level = [root]; level.length;) {
      const wanted = [];
      for (const { node: id } of level.flatMap((node) => node.inferiors)) {
        if (!id || id === root.id || open.has(id) || !(this.asked.get(id) ?? open.size < UNASKED_BRANCHES)) continue;
        open.set(id, null);
        wanted.push(fetchBranch(id, signal));
      }
      level = (await Promise.all(wanted)).flat();
      for (const node of level) open.set(node.id, node);
    }
    if (!signal.aborted) this.open = open;
  }
}

/** @param {string} id @param {AbortSignal} signal @returns {Promise<TreeNode[]>} */
async function fetchBranch(id, signal) {
  try {
    return [await get(about(id, 'overview'), {}, signal)];
  } catch (error) {
    if (hasStatus(error, 404)) return [];
    throw error;
  }
}
