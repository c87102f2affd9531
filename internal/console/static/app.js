// Shows the page that the address names, and keeps it up to date.

/** @import {Page, Shell} from './shapes.js' */
import { hasStatus, queryString, token } from './api.js';
import { byId, h, patch } from './dom.js';
import { listPage } from './list.js';
import { Pace } from './pace.js';
import { signInView } from './signin.js';
import { transactionPage } from './transaction.js';
import { explain, linkTo, when } from './words.js';

// Times such as "5 s ago" are redrawn this often, which asks the coordinator nothing.
const REDRAW_MS = 5000;

const pace = new Pace();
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
  patch(byId('live'), locked ? [] : [freshness()]);
  document.title = `${locked ? 'Sign in' : page.title()} · Temporal BTP`;
  if (locked) return patch(byId('page'), [signInView(reload)]);
  const warning = failure ? [h('p', { class: 'notice bad', role: 'alert' }, `${explain(failure)} Trying again.`)] : [];
  patch(byId('page'), [...warning, page.view()]);
}

function freshness() {
  if (failure) return h('span', {}, 'Not updating');
  return pace.isStale() ? h('span', {}, 'Updated ', when(new Date(pace.loaded).toISOString())) : h('span', {}, 'Live');
}

/** Loads the page at once, for something that the operator has done. */
function reload() {
  pace.touch();
  update();
}

async function update() {
  clearTimeout(timer);
  loading.abort();
  if (document.hidden) return;
  const { signal } = (loading = new AbortController());
  pace.beginLoad();
  const { content, error } = await page.load(signal).then(
    (loaded) => ({ content: JSON.stringify(loaded), error: undefined }),
    (/** @type {unknown} */ error) => ({ content: String(error), error }));
  if (signal.aborted) return;
  failure = error;
  pace.endLoad(content);
  draw();
  if (hasStatus(failure, 401)) return byId('page').querySelector('input')?.focus();
  timer = setTimeout(update, pace.pause());
}

for (const sign of ['pointermove', 'pointerdown', 'keydown', 'focus']) {
  addEventListener(sign, () => {
    if (pace.isStale() && !hasStatus(failure, 401)) reload();
  });
}

setInterval(() => document.hidden || hasStatus(failure, 401) || draw(), REDRAW_MS);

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
  const text = String(new FormData(form).get('identifier')).trim();
  location.hash = /^urn:/.test(text) ? linkTo(text) : `#/?${queryString({ search: text })}`;
  form.reset();
};

byId('sign-out').onclick = () => {
  token.clear();
  page = route();
  reload();
};

draw();
reload();
