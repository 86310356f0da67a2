// The selected step, beside the graph.

import { h } from "../lib/dom.js";
import { duration, moment } from "../lib/times.js";
import { pathKey } from "../lib/trail.js";
import { card, facts, link, note } from "./blocks.js";
import { field } from "./controls.js";
import { badge } from "./phases.js";
import { faultBlock, jsonBlock, textBlock } from "./values.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { History, Step } from "../lib/shapes.js"
 */

const TITLES = { call: "Call", input: "Input", output: "Output" };

/** @type {(namespace: string, history: History, step: Step, select: (step: Step) => void) => Content} */
export function stepCard(namespace, { steps, concealed }, step, select) {
  const runs = steps.filter((each) => pathKey(each.path) === pathKey(step.path));
  const children = step.children?.map((name) => link(namespace, "instances", name));
  return card(
    "Step",
    h("div.step-title", {}, h("h3", {}, step.path.join(" / ")), badge(step.phase)),
    runs.length > 1 && runPicker(runs, step, select),
    facts({
      Kind: step.kind,
      Started: moment(step.startedAt),
      Duration: duration(step.startedAt, step.finishedAt),
      Attempts: String(step.attempts),
      Children: children && h("span.names", {}, children),
      Jobs: step.jobs?.join(", "),
    }),
    step.waits && [
      h("h4", {}, "Waits for"),
      h(
        "ul",
        {},
        step.waits.map((each) => h("li.lines", {}, each.message)),
      ),
    ],
    step.error && [h("h4", {}, step.finishedAt ? "Error" : "Latest error"), faultBlock(step.error)],
    data("call", step.call, step.callCut),
    data("input", step.input, step.inputCut),
    data("output", step.output, step.outputCut),
    concealed && note("Steps' data is not shown, since this instance holds form input or a secret."),
  );
}

/** @type {(text: string) => Content} */
export function noStepCard(text) {
  return card("Step", note(text));
}

/** @type {(runs: Step[], shown: Step, select: (step: Step) => void) => Content} */
function runPicker(runs, shown, select) {
  const options = runs.map((run, index) =>
    h("option", { key: run.id, selected: run === shown }, `${index + 1} of ${runs.length}: ${run.phase}`),
  );
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = (event) => select(runs[event.target.selectedIndex]);
  return field("Run", "select", { name: "run", onchange }, options);
}

/** @type {(side: keyof typeof TITLES, json?: string, isCut?: boolean) => Content} */
function data(side, json, isCut) {
  if (json === undefined && !isCut) return null;
  const name = `Step ${side}`;
  return h(
    "div",
    { key: side },
    h("h4", {}, TITLES[side]),
    // What was cut is no longer JSON, so it comes as a string.
    json !== undefined && (isCut ? textBlock(name, `${JSON.parse(json)}…`) : jsonBlock(name, json)),
    isCut && note(`The ${side} was cut: it is too large to keep whole.`),
  );
}
