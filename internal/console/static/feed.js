// Loads one page again and again, and knows how far what it shows can be believed.

/** @import {Page} from './shapes.js' */
import { isFinal } from './api.js';
import { now } from './clock.js';
import { Pace } from './pace.js';

// What is older than this is shown with its age, and is loaded again at any sign of the operator.
const CURRENT_MS = 10_000;
// A load that takes longer than this is worth a warning.
const SLOW_MS = 6000;
// An outage is tried again at least this often.
const RETRY_MS = 5000;

export class Feed {
  /** When what is shown was read, or 0 if nothing has been. */
  asOf = 0;
  /** Since when the page has waited for a load, or 0. A load that replaces another goes on with its wait. */
  waitingSince = 0;
  /** @type {unknown} The error of the last load. */
  failure;
  pace = new Pace();
  loading = new AbortController();
  timer = 0;

  /** @param {Page} page @param {() => void} onLoad */
  constructor(page, onLoad) {
    this.page = page;
    this.onLoad = onLoad;
  }

  /** Loads the page at once, for something that the operator has done. */
  reload() {
    this.pace.touch();
    this.load();
  }

  async load() {
    this.stop();
    if (document.hidden) {
      this.waitingSince = 0;
      return;
    }
    const { signal } = (this.loading = new AbortController());
    const began = now();
    this.waitingSince ||= began;
    const { content, asOf, error } = await this.page.load(signal).then(
      (loaded) => ({ ...loaded, error: undefined }),
      (/** @type {unknown} */ error) => ({ content: String(error), asOf: undefined, error }));
    if (signal.aborted) return;
    this.waitingSince = 0;
    this.failure = error;
    if (!error) this.asOf = Math.min(began, asOf ?? began);
    this.pace.recordLoad(now() - began, JSON.stringify(content));
    if (!this.refusal()) this.timer = setTimeout(() => this.load(), this.pause());
    this.onLoad();
  }

  pause() {
    // An answer that waited out an outage was old when it came.
    return this.pace.pause(this.failure || this.isOld() ? RETRY_MS : this.page.longestPause);
  }

  stop() {
    clearTimeout(this.timer);
    this.loading.abort();
  }

  /** Returns the coordinator's refusal to give the page, which is no outage. */
  refusal() {
    return isFinal(this.failure) ? this.failure : undefined;
  }

  /** Returns why the page is not being updated, if it is not. */
  outage() {
    if (this.failure && !this.refusal()) return this.failure;
    const isSlow = this.waitingSince > 0 && now() - this.waitingSince > SLOW_MS;
    return isSlow ? new Error('the coordinator is slow to answer') : undefined;
  }

  isOld() {
    return now() - this.asOf > CURRENT_MS;
  }

  /** Tells whether a sign of the operator is worth a load. */
  isIdle() {
    return this.isOld() && !this.waitingSince && !this.failure;
  }
}
