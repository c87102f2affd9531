// How often a page is loaded again. Each load is several calls to Temporal, which may bill for them.

const MIN_PAUSE_MS = 1500;
const MAX_PAUSE_MS = 180_000;
// A pause is at least this many times as long as the last load took, so watching a large page costs little.
const LOAD_FACTOR = 4;
// It is also at least these shares of the time since the page last changed, and since the operator did anything.
const UNCHANGED_SHARE = 1 / 2;
const UNTOUCHED_SHARE = 1 / 10;
// Any sign of the operator loads a page that is older than this.
const STALE_MS = 10_000;

/** Keeps a page quick while somebody works with it, and lets one that is left open slow to a load in three minutes. */
export class Pace {
  touched = Date.now();
  changed = Date.now();
  /** When the latest load began. */
  loaded = Date.now();
  loadTook = 0;
  content = '';

  touch() {
    this.touched = Date.now();
    this.changed = Date.now();
  }

  beginLoad() {
    this.loaded = Date.now();
  }

  /** @param {string} content What was loaded, as text. */
  endLoad(content) {
    this.loadTook = Date.now() - this.loaded;
    if (content !== this.content) this.changed = Date.now();
    this.content = content;
  }

  isStale() {
    return Date.now() - this.loaded > STALE_MS;
  }

  /** Returns the milliseconds until the next load. */
  pause() {
    const now = Date.now();
    const wanted = Math.max(LOAD_FACTOR * this.loadTook, UNCHANGED_SHARE * (now - this.changed), UNTOUCHED_SHARE * (now - this.touched));
    return Math.min(Math.max(wanted, MIN_PAUSE_MS), MAX_PAUSE_MS);
  }
}
