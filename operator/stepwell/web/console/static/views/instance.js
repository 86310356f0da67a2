import { instanceActions } from "../dialogs/steering.js";
import { ApiError, get, orRefusal } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { duration, moment } from "../lib/times.js";
import { card, facts, heading, link, note, unlessRefused } from "../parts/blocks.js";
import { logsCard } from "../parts/logs.js";
import { FINAL_PHASES, badge } from "../parts/phases.js";
import { runCards } from "../parts/run.js";
import { instanceTable } from "../parts/summaries.js";
import { jsonBlock } from "../parts/values.js";
import { whyCard } from "../parts/why.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { History, Instance, InstanceSummary, Layout, Logs, View, Why } from "../lib/shapes.js"
 * @typedef {object} Data
 * @property {Instance} instance
 * @property {History | ApiError} history
 * @property {Why | ApiError} why
 * @property {Layout | ApiError} layout
 * @property {{items: InstanceSummary[]} | ApiError} children
 * @property {Logs | ApiError} [logs]
 */

const CHILD_ROWS = 200;

/** @type {View<Data>} */
export const instanceView = {
  async load({ namespace, name }, earlier) {
    /** @type {Instance} */
    const instance = await get(namespace, `instances/${name}`);
    const same =
      earlier?.instance.metadata.resourceVersion === instance.metadata.resourceVersion ? earlier : null;
    /** @type {<T>(path: string, known: T | false | undefined) => T | Promise<any>} */
    const part = (path, known) =>
      known && !(known instanceof ApiError) ? known : orRefusal(get(namespace, `instances/${name}/${path}`));
    const isAtRest = same && hasEnded(instance.status.phase);
    // Events arrive, children move on and logs grow while the instance itself stays as it is.
    const [history, layout, why, children] = await Promise.all([
      part("steps", same?.history),
      part("graph", same?.layout),
      part("why", isAtRest && same.why),
      part("children", same && !mayChildrenMove(same) && same.children),
    ]);
    const jobSteps = stepsOf(history).filter((step) => step.jobs?.length || step.children?.length);
    const isWriting = jobSteps.some((step) => !step.finishedAt) || children !== same?.children;
    const logs = jobSteps.length ? await part("logs", !isWriting && same?.logs) : undefined;
    return { instance, history, why, layout, children, logs };
  },

  draw(route, { instance, history, why, layout, children, logs }) {
    const { namespace, name } = route;
    const { spec, status } = instance;
    const phase = status.phase ?? "Pending";
    return [
      heading(name, badge(phase), instanceActions(namespace, instance)),
      instanceFacts(namespace, instance),
      whyCard(namespace, instance, why),
      unlessRefused(history, (known) => runCards(route, status, known, layout)),
      h(
        "div.halves",
        {},
        card("Input", spec.input ? jsonBlock("Instance input", spec.input) : note("None is shown.")),
        status.output && card("Output", jsonBlock("Instance output", status.output)),
      ),
      childrenCard(namespace, children),
      logs && logsCard(logs),
    ];
  },
};

/** @type {(phase?: string) => boolean} */
const hasEnded = (phase) => FINAL_PHASES.includes(phase ?? "");

/** @type {(history: History | ApiError) => History["steps"]} */
const stepsOf = (history) => (history instanceof ApiError ? [] : history.steps);

/** @type {(data: Data) => boolean} The listing may lag behind the steps, and a failed child be retried. */
function mayChildrenMove({ history, children }) {
  if (children instanceof ApiError) return true;
  if (children.items.some((child) => child.phase !== "Succeeded")) return true;
  return stepsOf(history).some((step) => step.children?.length && !step.finishedAt);
}

/** @type {(namespace: string, instance: Instance) => Content} */
function instanceFacts(namespace, { metadata, spec, status }) {
  const parent = spec.origin?.parent;
  return facts({
    Workflow: spec.workflow ? link(namespace, "workflows", spec.workflow) : spec.language,
    Parent: parent && link(namespace, "instances", parent.name),
    State: status.state,
    [status.startedAt ? "Started" : "Created"]: moment(status.startedAt ?? metadata.creationTimestamp),
    Finished: status.finishedAt && moment(status.finishedAt),
    Duration: status.startedAt && duration(status.startedAt, status.finishedAt),
  });
}

/** @type {(namespace: string, children: Data["children"]) => Content} */
function childrenCard(namespace, children) {
  if (children instanceof ApiError) return card("Children", note(children.message));
  const { items } = children;
  if (!items.length) return null;
  /** @param {InstanceSummary} child */
  const rank = (child) => Number(child.phase === "Succeeded");
  const shown = items.toSorted((one, other) => rank(one) - rank(other)).slice(0, CHILD_ROWS);
  const cut = `The list was cut to ${CHILD_ROWS} of ${items.length}. Those that have succeeded come last.`;
  return card(
    "Children",
    items.length > CHILD_ROWS && note(cut),
    instanceTable("Child instances", namespace, shown),
  );
}
