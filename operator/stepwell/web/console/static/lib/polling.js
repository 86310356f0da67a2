// The first pauses are short, since the effect of an action shows within a moment.
const PAUSES_MS = [250, 500, 1000, 2000];
const LONGEST_PAUSE_MS = 15_000;
// An open page keeps the server busy for about a tenth of the time, even if its answers are slow.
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
    const leastMs = PAUSES_MS[Math.min(turn, PAUSES_MS.length - 1)];
    await sleep(Math.min(Math.max(leastMs, fairMs), LONGEST_PAUSE_MS));
    while (document.hidden && !signal.aborted) await nextEvent("visibilitychange");
  }
}

/** @type {(ms: number) => Promise<void>} */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @type {(type: string) => Promise<Event>} */
const nextEvent = (type) =>
  new Promise((resolve) => document.addEventListener(type, resolve, { once: true }));
