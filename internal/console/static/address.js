// The address bar holds all that says what a page shows, so Back, a reload and a shared link keep the place.

/** @import {Query} from './api.js' */
import { queryString } from './api.js';

const LAST_LIST = `btp-list ${location.pathname}`;
const TRANSACTION = /^#\/transaction\/(.+)/;

/** Reads an address. It has an `id` unless it is a list's. @param {string} hash */
export function parse(hash) {
  const [path, ...query] = hash.split('?');
  const escaped = TRANSACTION.exec(path)?.[1];
  // URLSearchParams decodes a broken escape where decodeURIComponent would throw.
  const id = escaped && new URLSearchParams(`id=${escaped}`).get('id');
  return { id, query: new URLSearchParams(query.join('?')) };
}

/** @param {string} path @param {Query} query */
function withQuery(path, query) {
  return [path, queryString(query)].filter(Boolean).join('?');
}

/** @param {Query} query */
export function listAddress(query = {}) {
  return withQuery('#/', query);
}

/** @param {string} id @param {Query} query */
export function linkTo(id, query = {}) {
  return withQuery(`#/transaction/${encodeURIComponent(id)}`, query);
}

/** The list that this tab showed last, with its search, filters and page. */
export const lastList = {
  get: () => sessionStorage.getItem(LAST_LIST) ?? listAddress(),
  /** @param {string} hash */
  set: (hash) => sessionStorage.setItem(LAST_LIST, hash),
};

/** Goes to an address, and leaves the present one for Back. @param {string} hash */
export function go(hash) {
  location.hash = hash;
}

/** Changes the address of the page that is shown. @param {string} hash */
export function amend(hash) {
  history.replaceState(null, '', hash);
}

/**
 * Returns the address for the text of the search box. A list's filters stay.
 * @param {string} text
 */
export function searchAddress(text) {
  // A transaction-identifier is a secret, which its page takes out of the address. And a transaction whose
  // record is lost has a page, though it may be in no list.
  if (/^urn:btp:(transaction|superior):[0-9a-f]{32}\S*$/.test(text)) return linkTo(text);
  const { id, query } = parse(location.hash);
  const filters = id ? {} : Object.fromEntries(query);
  return listAddress({ ...filters, search: text, page: undefined, number: undefined });
}
