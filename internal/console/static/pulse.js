// Asks the coordinator every few seconds whether it and Temporal still answer, however rarely the page loads.

/** @import {Session} from './shapes.js' */
import { get } from './api.js';
import { setClock } from './clock.js';

const PAUSE_MS = 2000;
// The coordinator waits three seconds for Temporal.
const TIMEOUT_MS = 4500;

export class Pulse {
  /** @type {Session | undefined} */
  session;
  /** @type {unknown} Why nothing can be loaded now, if that is so. */
  failure;
  timer = 0;
  asking = new AbortController();

  /** @param {(recovered: boolean) => void} onAnswer */
  constructor(onAnswer) {
    this.onAnswer = onAnswer;
  }

  /** Asks now, and from then on. */
  async ask() {
    clearTimeout(this.timer);
    this.asking.abort();
    const { signal } = (this.asking = new AbortController());
    /** @type {unknown} */
    let failure;
    try {
      /** @type {Session} */
      const session = await get('session', {}, AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]));
      this.session = session;
      setClock(session.now);
      if (!session.reachesTemporal) failure = new Error('the coordinator cannot reach Temporal');
    } catch (error) {
      failure = error;
    }
    if (signal.aborted) return;
    const recovered = Boolean(this.failure) && !failure;
    this.failure = failure;
    this.timer = setTimeout(() => this.ask(), PAUSE_MS);
    this.onAnswer(recovered);
  }

  stop() {
    clearTimeout(this.timer);
    this.asking.abort();
    this.session = undefined;
    this.failure = undefined;
  }
}
