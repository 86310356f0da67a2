import { h } from "../lib/dom.js";
import { duration, toMs } from "../lib/times.js";
import { card, counted, note, table } from "./blocks.js";
import { badge, toneOf } from "./phases.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { History, Step } from "../lib/shapes.js"
 * @import { Row } from "./blocks.js"
 */

const COLUMNS = ["Step", "Phase", "Began after", "Duration", "Span"];
const DEEPEST_INDENT = 4;
const THINNEST_PERCENT = 1.5;

/** @type {(history: History, selected: Step | undefined, select: (step: Step) => void) => Content} */
export function timelineCard({ steps, dropped, notices = [] }, selected, select) {
  const cut = dropped > 0 && note(`History was cut: it leaves out ${counted(dropped, "earlier step")}.`);
  const rows = steps.length
    ? table("Steps", COLUMNS, rowsOf(steps, selected, select))
    : note("No step has begun.");
  return card("Timeline", cut, notices.map(note), h("div.timeline", { onmount: revealSelected }, rows));
}

/** @type {(frame: HTMLElement) => void} Not `scrollIntoView`, which would move the page too. */
function revealSelected(frame) {
  const row = frame.querySelector("[aria-pressed=true]")?.closest("tr");
  const below = row ? row.getBoundingClientRect().bottom - frame.getBoundingClientRect().bottom : 0;
  if (below > 0) frame.scrollBy(0, below + frame.clientHeight / 2);
}

/** @type {(steps: Step[], selected: Step | undefined, select: (step: Step) => void) => Row[]} */
function rowsOf(steps, selected, select) {
  const first = steps[0].startedAt;
  const spanMs = Math.max(1, ...steps.map((step) => toMs(step.finishedAt) - toMs(first)));
  /** @type {(time?: string) => number} */
  const percentAt = (time) => (Math.max(0, toMs(time) - toMs(first)) / spanMs) * (100 - THINNEST_PERCENT);
  return inTreeOrder(steps).map(([step, depth]) => {
    const [from, to] = [percentAt(step.startedAt), percentAt(step.finishedAt) + THINNEST_PERCENT];
    const bar = h("rect", { x: `${from}%`, width: `${Math.max(0, to - from)}%`, height: "100%", rx: 3 });
    const props = { "aria-pressed": String(step === selected), onclick: () => select(step) };
    return {
      key: step.id,
      cells: [
        h("button.plain", { ...props, "data-depth": Math.min(depth, DEEPEST_INDENT) }, step.name),
        [
          badge(step.phase),
          step.attempts > 1 && h("span.muted", {}, ` ${counted(step.attempts, "attempt")}`),
        ],
        duration(first, step.startedAt),
        duration(step.startedAt, step.finishedAt),
        h("svg.bar", { class: toneOf(step.phase), "aria-hidden": "true" }, bar),
      ],
    };
  });
}

/** @type {(steps: Step[]) => [step: Step, depth: number][]} One whose parent was cut stands at the top. */
function inTreeOrder(steps) {
  const kept = new Set(steps.map((step) => step.id));
  const inside = Map.groupBy(steps, ({ parent }) => (parent && kept.has(parent) ? parent : null));
  /** @type {(parent: string | null, depth: number) => [Step, number][]} */
  const below = (parent, depth) =>
    (inside.get(parent) ?? []).flatMap((step) => [[step, depth], ...below(step.id, depth + 1)]);
  return below(null, 0);
}
