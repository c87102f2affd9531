// Shows the page that the address names, and keeps it up to date.

/** @import {Freshness, Shell} from './shapes.js' */
import { go, lastList, parse, searchAddress } from './address.js';
import { hasStatus, token } from './api.js';
import { drawBar, drawLockedBar } from './bar.js';
import { reviewDialog } from './dialog.js';
import { byId, focusPage, hasLostFocus, patch } from './dom.js';
import { Feed } from './feed.js';
import { listPage } from './list.js';
import { Pulse } from './pulse.js';
import { signInView } from './signin.js';
import { transactionPage } from './transaction.js';
import { explain } from './words.js';

// Ages are redrawn this often, which asks the coordinator nothing.
const REDRAW_MS = 2000;

const searchBox = /** @type {HTMLInputElement} */ (byId('find').firstElementChild);
const pulse = new Pulse((recovered) => (recovered ? reload() : draw()));
/** @type {Shell} */
const shell = { draw, reload, session: () => pulse.session };
/** @type {Map<string, number>} How far each address had been scrolled when it was left. */
const scrolled = new Map();
/** Where to scroll once the page has loaded. */
let scrollAfterLoad = 0;
let locked = false;
let feed = openPage();

function openPage() {
  const { id, query } = parse(location.hash);
  if (!id) lastList.set(location.hash || '#/');
  searchBox.value = parse(lastList.get()).query.get('search') ?? '';
  return new Feed(id ? transactionPage(shell, id, query) : listPage(query), () => {
    draw();
    if (scrollAfterLoad) scrollTo(0, scrollAfterLoad);
    scrollAfterLoad = 0;
  });
}

/** @returns {Freshness} */
function freshness() {
  const outage = pulse.failure ?? feed.outage();
  const current = !outage && !feed.failure && !feed.isOld();
  return { warning: outage ? explain(outage) : '', current, asOf: feed.asOf };
}

function draw() {
  if (!locked && (hasStatus(feed.failure, 401) || hasStatus(pulse.failure, 401))) lock();
  if (locked) return;
  const fresh = freshness();
  const focused = document.activeElement;
  drawBar(feed.page.title(fresh), fresh, pulse.session);
  byId('page').classList.toggle('stale', Boolean(fresh.warning));
  patch(byId('page'), [feed.page.view(fresh, feed.refusal())]);
  if (hasLostFocus(focused)) focusPage();
  reviewDialog();
}

function reload() {
  if (locked) return;
  feed.reload();
  draw();
}

/** Asks for a token, and calls the API no more until one is given. */
function lock() {
  locked = true;
  feed.stop();
  pulse.stop();
  document.querySelector('dialog')?.close();
  drawLockedBar();
  byId('page').classList.remove('stale');
  patch(byId('page'), [signInView(start)]);
  byId('page').querySelector('input')?.focus();
}

/** Begins afresh, with the token that the tab holds now. */
function start() {
  locked = false;
  feed.stop();
  pulse.stop();
  feed = openPage();
  pulse.ask();
  reload();
}

// A page is empty until it has loaded, so the browser's own attempt to scroll back would find no room.
history.scrollRestoration = 'manual';

addEventListener('hashchange', ({ oldURL }) => {
  const left = new URL(oldURL).hash || '#/';
  const betweenLists = !parse(left).id && !parse(location.hash).id;
  scrolled.set(left, scrollY);
  scrollAfterLoad = betweenLists ? 0 : scrolled.get(location.hash || '#/') ?? 0;
  document.querySelector('dialog')?.close();
  feed.stop();
  feed = openPage();
  if (locked) return;
  // From one list to another, the filter or the search box that was used keeps the focus.
  if (!betweenLists) byId('page').replaceChildren();
  reload();
  if (!betweenLists) focusPage();
  scrollTo(0, 0);
});

for (const sign of ['pointermove', 'pointerdown', 'keydown', 'focus']) {
  addEventListener(sign, () => feed.isIdle() && reload());
}

document.addEventListener('visibilitychange', () => (document.hidden ? draw() : reload()));
setInterval(draw, REDRAW_MS);

byId('find').onsubmit = (event) => {
  event.preventDefault();
  const address = searchAddress(searchBox.value.trim());
  if (address === location.hash) reload();
  else go(address);
};

byId('sign-out').onclick = () => {
  token.clear();
  start();
};

start();
