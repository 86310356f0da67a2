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
    // Events arrive, children move on and logs grow while the instance itself stays as it is.
    const [history, layout, why, children] = await Promise.all([
      part("steps", same?.history),
      part("graph", same?.layout),
      part("why", hasEnded(instance.status.phase) && same?.why),
      part("children", same && isAtRest(same.children) && same.children),
    ]);
    /** @type {History["steps"]} */
    const jobSteps = (history.steps ?? []).filter(
      (/** @type {{jobs?: string[]}} */ step) => step.jobs?.length,
    );
    const isWriting = jobSteps.some((step) => !step.finishedAt);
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
      unlessRefused(history, (known) => runCards(route, phase, known, layout)),
      h(
        "div.halves",
        {},
        card("Input", spec.input ? jsonBlock("Instance input", spec.input) : note("None is shown.")),
        status.output && card("Output", jsonBlock("Instance output", status.output)),
      ),
      unlessRefused(children, ({ items }) => items.length > 0 && childrenCard(namespace, items)),
      logs && logsCard(logs),
    ];
  },
};

/** @type {(phase?: string) => boolean} */
const hasEnded = (phase) => FINAL_PHASES.includes(phase ?? "");

/** @type {(children: Data["children"]) => boolean} A child that failed may yet be retried. */
function isAtRest(children) {
  return !(children instanceof ApiError) && children.items.every((child) => child.phase === "Succeeded");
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

/** @type {(namespace: string, children: InstanceSummary[]) => Content} */
function childrenCard(namespace, children) {
  const byUrgency = children.toSorted(
    (a, b) => Number(a.phase === "Succeeded") - Number(b.phase === "Succeeded"),
  );
  return card(
    "Children",
    children.length > CHILD_ROWS &&
      note(
        `The list was cut to ${CHILD_ROWS} of ${children.length}, with those that have not succeeded first.`,
      ),
    instanceTable("Child instances", namespace, byUrgency.slice(0, CHILD_ROWS)),
  );
}
