// The coordinator's clock. Ages and deadlines are read by it, since the browser's own may be wrong.

// An answer takes a moment to arrive, so a smaller difference than this is no evidence of one.
const NOISE_MS = 2000;

let offset = 0;

export function now() {
  return Date.now() + offset;
}

/** @param {string} iso The coordinator's time, in an answer that has just arrived. */
export function setClock(iso) {
  const difference = Date.parse(iso) - Date.now();
  offset = Math.abs(difference) < NOISE_MS ? 0 : difference;
}
