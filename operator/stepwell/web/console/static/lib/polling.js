const PAUSE_MS = 2000;
const MOST_PAUSE_MS = 30_000;
// An open page keeps the server busy for about a tenth of the time at most, however slow its answers are.
const PAUSE_TO_WORK = 10;

/**
 * Repeats `work`, which must not throw, until the signal aborts. A hidden page rests.
 * @param {() => Promise<void>} work
 * @param {AbortSignal} signal
 */
export async function poll(work, signal) {
  for (let turn = 0; !signal.aborted; turn++) {
    const began = performance.now();
    await work();
    // The first turn fills caches on both sides, so it says little of those that follow.
    const fairMs = turn ? (performance.now() - began) * PAUSE_TO_WORK : 0;
    await sleep(Math.min(Math.max(PAUSE_MS, fairMs), MOST_PAUSE_MS));
    while (document.hidden && !signal.aborted) await nextEvent("visibilitychange");
  }
}

/** @type {(ms: number) => Promise<void>} */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @type {(type: string) => Promise<Event>} */
const nextEvent = (type) =>
  new Promise((resolve) => document.addEventListener(type, resolve, { once: true }));
