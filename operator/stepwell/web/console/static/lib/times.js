import { h } from "./dom.js";

/** @import { Content } from "./dom.js" */

const CLOCK = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
/** @type {[name: string, seconds: number][]} */
const UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

/** @type {(time?: string) => number} What has no end yet ends now. */
export function toMs(time) {
  return time ? Date.parse(time) : Date.now();
}

/** @type {(from: string, to?: string) => string} Such as "40 ms", "2.5 s" or "3 h 20 min". */
export function duration(from, to) {
  // The browser's clock may be behind the server's.
  const ms = Math.max(0, toMs(to) - toMs(from));
  if (ms < 1000) return `${ms} ms`;
  if (ms < 10_000) return `${Math.floor(ms / 100) / 10} s`;
  return inUnits(ms).slice(0, 2).join(" ");
}

/** @type {(time: string) => Content} In the reader's zone. */
export function moment(time) {
  return h("time", { datetime: time, title: time }, CLOCK.format(toMs(time)));
}

/** @type {(time: string) => Content} */
export function ago(time) {
  const ms = Date.now() - toMs(time);
  const words = ms < 60_000 ? "just now" : `${inUnits(ms)[0]} ago`;
  return h("time", { datetime: time, title: CLOCK.format(toMs(time)) }, words);
}

/** @type {(ms: number) => string[]} From the largest unit that is not zero. */
function inUnits(ms) {
  const seconds = Math.floor(ms / 1000);
  return UNITS.flatMap(([name, size], index) => {
    const within = index ? seconds % UNITS[index - 1][1] : seconds;
    return seconds >= size ? [`${Math.floor(within / size)} ${name}`] : [];
  });
}
