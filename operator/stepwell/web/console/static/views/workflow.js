import { sendEvent } from "../dialogs/event.js";
import { startInstance } from "../dialogs/start.js";
import { ApiError, get, orRefusal } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { jsonFault } from "../lib/json.js";
import { addressOf } from "../lib/routes.js";
import { moment } from "../lib/times.js";
import { card, facts, heading, note, unlessRefused } from "../parts/blocks.js";
import { button } from "../parts/controls.js";
import { graph } from "../parts/graph.js";
import { badge } from "../parts/phases.js";
import { instanceTable } from "../parts/summaries.js";
import { jsonBlock, textBlock } from "../parts/values.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { InstanceSummary, Layout, View, Workflow } from "../lib/shapes.js"
 * @typedef {object} Data
 * @property {Workflow} workflow
 * @property {Layout | ApiError} [layout]
 * @property {{items: InstanceSummary[]} | ApiError} latest
 */

const LATEST_ROWS = 5;
const STARTED_BY_CLIENTS = ["fn-flow", "zenaton"];

/** @type {View<Data>} */
export const workflowView = {
  async load({ namespace, name }, earlier) {
    /** @type {Workflow} */
    const workflow = await get(namespace, `workflows/${name}`);
    const isSame = earlier?.workflow.status.revision === workflow.status.revision;
    const known = isSame && !(earlier?.layout instanceof ApiError) ? earlier?.layout : undefined;
    const [layout, latest] = await Promise.all([
      obstacleOf(workflow) ? undefined : (known ?? orRefusal(get(namespace, `workflows/${name}/graph`))),
      orRefusal(get(namespace, `instances?workflow=${name}&limit=${LATEST_ROWS}`)),
    ]);
    return { workflow, layout, latest };
  },

  draw({ namespace, name }, { workflow, layout, latest }) {
    const { status } = workflow;
    const obstacle = obstacleOf(workflow);
    const warnings = status.warnings?.map((text) => h("li.lines", {}, text.replace("warning: ", "")));
    return [
      heading(
        name,
        badge(obstacle ? "Not ready" : "Ready"),
        status.listening && button("Send an event", () => sendEvent(namespace, status.listening ?? [])),
        !STARTED_BY_CLIENTS.includes(status.language ?? "") &&
          button("Start an instance", () => startInstance(namespace, [name], name), { class: "primary" }),
      ),
      facts({
        Language: status.language,
        Created: moment(workflow.metadata.creationTimestamp),
        "Next tick": status.schedule?.nextTick && moment(status.schedule.nextTick),
        "Started by": status.listening?.map((each) => each.name).join(", "),
        Revision: status.revision,
      }),
      obstacle && card("Why it is not ready", h("p.refusal", {}, obstacle)),
      warnings && card("Warnings", h("ul", {}, warnings)),
      h("div.halves", {}, layout && card("Graph", unlessRefused(layout, graph)), definition(workflow)),
      card(
        "Latest instances",
        unlessRefused(latest, ({ items }) => latestInstances(namespace, name, items)),
      ),
    ];
  },
};

/** @type {(workflow: Workflow) => string} Empty when it is ready. */
function obstacleOf({ metadata, status }) {
  const ready = status.conditions?.find((each) => each.type === "Ready");
  if (!ready || status.observedGeneration !== metadata.generation) return "The operator has yet to check it.";
  return ready.status === "True" ? "" : ready.message;
}

/** @type {(workflow: Workflow) => Content} */
function definition({ spec }) {
  const text = spec.definition ?? spec.source;
  return text && card("Definition", (jsonFault(text) ? textBlock : jsonBlock)("Definition", text));
}

/** @type {(namespace: string, workflow: string, items: InstanceSummary[]) => Content} */
function latestInstances(namespace, workflow, items) {
  if (!items.length) return note("No instances yet.");
  const href = addressOf({ namespace, kind: "instances", query: { workflow } });
  return [instanceTable("Latest instances", namespace, items), h("p", {}, h("a", { href }, "All instances"))];
}
