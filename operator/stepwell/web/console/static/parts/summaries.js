import { h } from "../lib/dom.js";
import { ago, duration } from "../lib/times.js";
import { link, table } from "./blocks.js";
import { badge } from "./phases.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { InstanceSummary } from "../lib/shapes.js"
 */

const COLUMNS = ["Name", "Phase", "Workflow", "Where and why", "Created", "Duration"];
// An error's name that is a URL would leave no room for its message.
const URL_HEAD = /^https?:\/\/.*\/(?=[^/])/;

/** @type {(name: string, namespace: string, instances: InstanceSummary[]) => Content} */
export function instanceTable(name, namespace, instances) {
  const rows = instances.map((each) => ({
    key: each.name,
    cells: [
      link(namespace, "instances", each.name),
      badge(each.phase),
      each.workflow || each.language,
      whereAndWhy(each),
      ago(each.createdAt),
      each.startedAt && duration(each.startedAt, each.finishedAt),
    ],
  }));
  return table(name, COLUMNS, rows);
}

/** @type {(instance: InstanceSummary) => Content} */
function whereAndWhy({ phase, state, waitingFor, error }) {
  const cause =
    error && phase === "Failed" ? `${error.name.replace(URL_HEAD, "")}: ${error.message}` : waitingFor;
  return (
    (state || cause) &&
    h("span.brief", {}, h("bdi", {}, state), state && cause && " · ", h("bdi.muted", {}, cause))
  );
}
