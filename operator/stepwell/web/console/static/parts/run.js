// An instance's graph, timeline and selected step. The selection is `step` or `box` in the address.

import { ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { goInPlace } from "../lib/routes.js";
import { currentOf, pathKey, trailOf } from "../lib/trail.js";
import { card, unlessRefused } from "./blocks.js";
import { graph } from "./graph.js";
import { awaitsRetry } from "./phases.js";
import { noStepCard, stepCard } from "./step.js";
import { timelineCard } from "./timeline.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Query, Route } from "../lib/routes.js"
 * @import { Box, History, Instance, Layout, Step } from "../lib/shapes.js"
 */

/** @type {(route: Route, status: Instance["status"], history: History, layout: Layout | ApiError) => Content} */
export function runCards(route, status, history, layout) {
  const { steps } = history;
  const boxes = layout instanceof ApiError ? [] : layout.boxes;
  const { step, box } = selection(
    route.query,
    status.phase === "Failed" || awaitsRetry(status),
    steps,
    boxes,
  );
  /** @param {Query} query */
  const select = (query) => {
    goInPlace({ ...route, query });
    // In a narrow window the step is not beside what selects it.
    document.querySelector("[data-card=Step] h2")?.scrollIntoView({ block: "nearest" });
  };
  /** @param {Step} chosen */
  const selectStep = (chosen) => select({ step: chosen.id });
  /** @param {Layout} drawn */
  const drawGraph = (drawn) => {
    const trail = trailOf(drawn, steps, status.phase === "Succeeded");
    const isCut = history.dropped > 0;
    return graph(drawn, { trail, selected: box, isCut, select: (chosen) => select({ box: chosen.id }) });
  };
  return h(
    "div.run",
    {},
    card("Graph", unlessRefused(layout, drawGraph)),
    step
      ? stepCard(route.namespace, history, step, selectStep)
      : noStepCard(absence(route.query, history, box)),
    timelineCard(history, step, selectStep),
  );
}

/** @type {(query: Query, isStuck: boolean, steps: Step[], boxes: Box[]) => {step?: Step, box?: Box}} */
function selection(query, isStuck, steps, boxes) {
  const box = boxes.find((each) => each.id === query.box);
  if (box) {
    return { box, step: currentOf(steps.filter((each) => pathKey(each.path) === pathKey(box.step))) };
  }
  const step = query.step ? steps.find((each) => each.id === query.step) : mostTelling(isStuck, steps);
  return { step, box: step && boxAround(step, boxes) };
}

/** @type {(isStuck: boolean, steps: Step[]) => Step | undefined} Where it is now, or where it went wrong. */
function mostTelling(isStuck, steps) {
  const failed = isStuck ? steps.findLast((step) => step.phase === "Failed") : undefined;
  const live = steps.filter((step) => !step.finishedAt);
  return failed ?? live.find((step) => step.error) ?? live.at(-1) ?? steps.at(-1);
}

/** @type {(step: Step, boxes: Box[]) => Box | undefined} The innermost. */
function boxAround({ path }, boxes) {
  return boxes.findLast((box) => box.step.length && box.step.every((name, index) => name === path[index]));
}

/** @type {(query: Query, history: History, box?: Box) => string} */
function absence(query, { dropped }, box) {
  if (box)
    return dropped ? `${box.label} has no run in the history that is kept.` : `${box.label} has not run.`;
  return query.step ? "The selected step is not in the history that is kept." : "No step has begun.";
}
