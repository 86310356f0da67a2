// Each phase has a word, a shape and a colour, so that none is told by colour alone.

import { h } from "../lib/dom.js";

/** @import { Content, Props } from "../lib/dom.js" */

const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 0 0 0-12.5z";
const TICK = "M3 8.5l3.5 3.5L13 4.5";
const CROSS = "M4 4l8 8M12 4l-8 8";
/** @type {Record<string, [tone: string, shape: string]>} */
const LOOKS = {
  Pending: ["idle", RING],
  Running: ["busy", "M5 3l8 5-8 5z"],
  Waiting: ["wait", `${RING}M8 4.75V8l2.25 1.5`],
  Suspended: ["held", "M5.5 3.5v9M10.5 3.5v9"],
  Succeeded: ["good", TICK],
  Failed: ["bad", CROSS],
  Cancelled: ["idle", `${RING}M3.6 3.6l8.8 8.8`],
  Ready: ["good", TICK],
  "Not ready": ["bad", CROSS],
};

export const FINAL_PHASES = ["Succeeded", "Failed", "Cancelled"];
export const PHASES = ["Pending", "Running", "Waiting", "Suspended", ...FINAL_PHASES];

/** @type {(phase: string) => string} The class that sets the phase's colours. */
export function toneOf(phase) {
  return (LOOKS[phase] ?? LOOKS.Pending)[0];
}

/** @type {(phase: string, props?: Props) => Content} */
export function phaseIcon(phase, props = {}) {
  const frame = { viewBox: "0 0 16 16", width: 14, height: 14, "aria-hidden": "true" };
  return h("svg.icon", { ...frame, ...props }, h("path", { d: (LOOKS[phase] ?? LOOKS.Pending)[1] }));
}

/** @type {(phase: string) => Content} */
export function badge(phase) {
  return h("span.badge", { class: toneOf(phase) }, phaseIcon(phase), phase);
}

/** @type {(status: {waits?: {kind: string}[]}) => boolean} A Zenaton task fails and its instance lives on. */
export function awaitsRetry({ waits = [] }) {
  return waits.some((wait) => wait.kind === "retry");
}
