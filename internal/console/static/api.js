// Calls to the API. The token stays in this tab's session storage, so no other site's request carries it.

const TOKEN_KEY = `btp-token ${location.pathname}`;

export class ApiError extends Error {
  /** @param {number} status 0 if no answer came. @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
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
  return String(new URLSearchParams(Object.entries(query).filter(([, value]) => value).map(([name, value]) => [name, String(value)])));
}

/** @param {string} path @param {Query} query @param {RequestInit} init */
async function call(path, query, init = {}) {
  const headers = new Headers(init.headers);
  // A header holds bytes, and the coordinator compares them with its token's UTF-8.
  if (token.get()) headers.set('Authorization', String.fromCharCode(...new TextEncoder().encode(`Bearer ${token.get()}`)));
  const response = await fetch(`api/v1/${path}?${queryString(query)}`, { ...init, headers }).catch(() => {
    const repeat = init.method === 'POST' ? '; the request may have been taken, and is safe to repeat' : '';
    throw new ApiError(0, `the coordinator does not answer${repeat}`);
  });
  if (response.ok) return response;
  /** @type {{detail?: string}} */
  const failure = await response.json().catch(() => ({}));
  throw new ApiError(response.status, failure.detail ?? `the answer was HTTP ${response.status}`);
}

/**
 * @template T
 * @param {string} path @param {Query} query @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
export async function get(path, query, signal) {
  return (await call(path, query, { signal })).json();
}

/** The path of a route that is about one node. @param {string} id @param {string} route */
export function about(id, route) {
  return `transactions/${encodeURIComponent(id)}/${route}`;
}

/** @param {string} path @param {Query} query @param {object} body */
export function post(path, query, body) {
  return call(path, query, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) });
}

const RESULTS = {
  'prepare': 'Asked to prepare. Votes show as they arrive.',
  'confirm': 'Asked to confirm. The outcome shows once the Inferiors have answered.',
  'cancel-inferiors': 'The selected Inferiors are told to cancel.',
  'cancel': 'Every Inferior is told to cancel.',
  'retry': 'Every message that is owed is being sent now.',
  'resolve': 'Resolved, and the note is recorded.',
  'settle': 'The outcome is recorded. Each party is told when it next asks.',
  'clear': 'The alarm is cleared.',
};

/** @type {Record<string, string>} The routes of the actions that share one. */
const ROUTES = { 'cancel-inferiors': 'cancel', 'settle': 'resolve', 'clear': 'resolve' };

/**
 * Acts on a node without waiting for its Inferiors, and returns what to tell the operator.
 * @param {keyof typeof RESULTS} action @param {string} id
 * @param {{inferiors?: string[], all?: boolean, inferior?: string, outcome?: string, note?: string}} body
 * @returns {Promise<string>}
 */
export async function act(action, id, body) {
  await post(about(id, ROUTES[action] ?? action), { wait: 'false' }, { ...body, inferiors: body.inferiors?.map((inferior) => ({ id: inferior })) });
  return RESULTS[action];
}

/** @param {unknown} error @param {number} status */
export function hasStatus(error, status) {
  return error instanceof ApiError && error.status === status;
}
