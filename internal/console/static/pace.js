// How often a page is loaded again. Each load is several calls to Temporal, which may bill for them.

const MIN_PAUSE_MS = 1500;
// Up to a limit, a pause is this many times as long as a load takes, so watching a large page costs little.
const LOAD_FACTOR = 4;
const MAX_LOAD_PAUSE_MS = 8000;
// It is also at least these shares of the time since the page last changed, and since the operator did anything.
const UNCHANGED_SHARE = 1 / 6;
const UNTOUCHED_SHARE = 1 / 12;

/** Keeps a page quick while somebody works with it, and lets one that is left open slow down. */
export class Pace {
  touched = Date.now();
  changed = Date.now();
  /** The milliseconds that the last two loads took. The quicker counts, since one may have met an outage. */
  took = [0, 0];
  content = '';

  touch() {
    this.touched = Date.now();
    this.changed = Date.now();
  }

  /** @param {number} took @param {string} content What was loaded, as text. */
  recordLoad(took, content) {
    this.took = [this.took[1], took];
    if (content !== this.content) this.changed = Date.now();
    this.content = content;
  }

  /** Returns the milliseconds until the next load. @param {number} longest */
  pause(longest) {
    const now = Date.now();
    const wanted = Math.max(
      Math.min(LOAD_FACTOR * Math.min(...this.took), MAX_LOAD_PAUSE_MS),
      UNCHANGED_SHARE * (now - this.changed),
      UNTOUCHED_SHARE * (now - this.touched));
    return Math.min(Math.max(wanted, MIN_PAUSE_MS), longest);
  }
}
