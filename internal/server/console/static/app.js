// Shows the page that the address names, and keeps it up to date.

/** @import {Page, Shell} from './shapes.js' */
import { hasStatus, token } from './api.js';
import { byId, h, patch } from './dom.js';
import { listPage } from './list.js';
import { signInView } from './signin.js';
import { transactionPage } from './transaction.js';
import { explain, linkTo } from './words.js';

const POLL_MS = 1500;
// A page that is slow to load rests this many times as long, so watching a large one costs the coordinator little.
const REST = 4;
const MAX_POLL_MS = 15000;

/** @type {Shell} */
const shell = { draw, reload };
let page = route();
let loading = new AbortController();
let timer = 0;
/** @type {unknown} */
let failure;

/** @returns {Page} */
function route() {
  const [path, query] = location.hash.split('?');
  const id = /^#\/transaction\/(.+)/.exec(path)?.[1];
  if (id) return transactionPage(shell, new URLSearchParams(`id=${id}`).get('id') ?? '');
  return listPage(shell, new URLSearchParams(query));
}

function draw() {
  const locked = hasStatus(failure, 401);
  byId('find').hidden = locked;
  byId('sign-out').hidden = locked || !token.get();
  byId('live').className = failure ? 'bad' : 'good';
  patch(byId('live'), locked ? [] : [new Text(failure ? 'Not updating' : 'Live')]);
  document.title = `${locked ? 'Sign in' : page.title()} · Temporal BTP`;
  if (locked) return patch(byId('page'), [signInView(reload)]);
  const warning = failure ? [h('p', { class: 'notice bad', role: 'alert' }, `${explain(failure)} Trying again.`)] : [];
  patch(byId('page'), [...warning, page.view()]);
}

async function reload() {
  clearTimeout(timer);
  loading.abort();
  const { signal } = (loading = new AbortController());
  const began = performance.now();
  const error = await page.load(signal).catch((/** @type {unknown} */ error) => error);
  if (signal.aborted) return;
  failure = error;
  draw();
  if (hasStatus(failure, 401)) return byId('page').querySelector('input')?.focus();
  const rest = Math.min(Math.max(POLL_MS, REST * (performance.now() - began)), MAX_POLL_MS);
  timer = setTimeout(() => document.hidden || reload(), rest);
}

addEventListener('hashchange', () => {
  document.querySelector('dialog')?.close();
  page = route();
  byId('page').replaceChildren();
  draw();
  byId('page').focus();
  scrollTo(0, 0);
  reload();
});

document.addEventListener('visibilitychange', () => document.hidden || reload());

byId('find').onsubmit = (event) => {
  event.preventDefault();
  const form = /** @type {HTMLFormElement} */ (event.currentTarget);
  location.hash = linkTo(String(new FormData(form).get('identifier')).trim());
  form.reset();
};

byId('sign-out').onclick = () => {
  token.clear();
  page = route();
  reload();
};

draw();
reload();
