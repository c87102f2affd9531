// Calls to the API. The token stays in this tab's session storage, so no other site's request carries it.

const TOKEN_KEY = `btp-token ${location.pathname}`;
// The coordinator gives up on Temporal before this, and says so.
const TIMEOUT_MS = 70_000;

/** @typedef {{detail?: string, code?: string, field?: string}} Problem */

export class ApiError extends Error {
  /** @param {number} status 0 if no answer came. @param {Problem} problem */
  constructor(status, { detail, code, field }) {
    super(detail ?? `the answer was HTTP ${status}`);
    this.status = status;
    /** A proxy's answer has no code. */
    this.code = code ?? 'not-known';
    this.field = field;
  }
}

/**
 * Tells whether the coordinator has answered, and would answer a repeat the same.
 * @param {unknown} error
 * @returns {error is ApiError}
 */
export function isFinal(error) {
  return error instanceof ApiError && error.code !== 'not-known';
}

/** @param {unknown} error @param {number} status */
export function hasStatus(error, status) {
  return error instanceof ApiError && error.status === status;
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  /** @param {string} value */
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value),
  clear: () => sessionStorage.removeItem(TOKEN_KEY),
};

/** @typedef {Record<string, string | number | boolean | undefined>} Query */

/**
 * Writes the parameters that are set.
 * @param {Query} query
 */
export function queryString(query) {
  const set = Object.entries(query).filter(([, value]) => value);
  return String(new URLSearchParams(set.map(([name, value]) => [name, String(value)])));
}

/** @param {string} path @param {Query} query @param {RequestInit} init */
async function call(path, query, init) {
  const headers = new Headers(init.headers);
  headers.set('BTP-Client', 'console');
  if (token.get()) {
    // A header holds bytes, and the coordinator compares them with its token's UTF-8.
    headers.set('Authorization', String.fromCharCode(...new TextEncoder().encode(`Bearer ${token.get()}`)));
  }
  const signal = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(init.signal ? [init.signal] : [])]);
  const url = `api/v1/${path}${path.includes('?') ? '&' : '?'}${queryString(query)}`;
  const response = await fetch(url, { ...init, headers, signal }).catch(() => {
    const repeat = init.method === 'POST' ? '; the request may have been taken, and is safe to repeat' : '';
    throw new ApiError(0, { detail: `the coordinator does not answer${repeat}` });
  });
  if (response.ok) return response;
  throw new ApiError(response.status, await response.json().catch(() => ({})));
}

/**
 * @template T
 * @param {string} path @param {Query} query @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
export async function get(path, query, signal) {
  return (await call(path, query, { signal })).json().catch(() => {
    throw new ApiError(0, { detail: 'the coordinator’s answer cannot be read' });
  });
}

/** The path of a route that is about one node. @param {string} id @param {string} route */
export function about(id, route) {
  // A proxy may alter slashes in a path, and the browser itself resolves dots.
  if (/\/|^\./.test(id)) return `transactions/-/${route}?${queryString({ id })}`;
  return `transactions/${encodeURIComponent(id)}/${route}`;
}

/** @param {string} path @param {Query} query @param {object} body */
export function post(path, query, body) {
  const headers = { 'Content-Type': 'application/json' };
  return call(path, query, { method: 'POST', headers, body: JSON.stringify(body) });
}
