import { startInstance } from "../dialogs/start.js";
import { ApiError, get, orRefusal } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { go, queryString } from "../lib/routes.js";
import { counted, heading } from "../parts/blocks.js";
import { button, field, onSubmit } from "../parts/controls.js";
import { PHASES, phaseIcon, toneOf } from "../parts/phases.js";
import { instanceTable } from "../parts/summaries.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Query, Route } from "../lib/routes.js"
 * @import { InstanceSummary, View, WorkflowSummary } from "../lib/shapes.js"
 * @typedef {{items: InstanceSummary[], total: number, continue?: string}} Page
 * @typedef {{page: Page, workflows: string[], listedAt: number}} Data
 */

const PAGE_ROWS = 50;
// Listing Workflows makes the server read every definition.
const WORKFLOWS_FRESH_MS = 30_000;

/** @type {Map<string, string | undefined>} The server pages one way only, so the way back is remembered. */
const pageBefore = new Map();

/** @type {View<Data>} */
export const instancesView = {
  loadsByQuery: true,

  async load({ namespace, query: { workflow, phase, after } }, earlier) {
    const query = queryString({ workflow, phase, continue: after, limit: String(PAGE_ROWS) });
    const isFresh = earlier && Date.now() - earlier.listedAt < WORKFLOWS_FRESH_MS;
    const [page, workflows] = await Promise.all([
      get(namespace, `instances${query}`),
      isFresh ? earlier.workflows : workflowNames(namespace),
    ]);
    return { page, workflows, listedAt: isFresh ? earlier.listedAt : Date.now() };
  },

  draw(route, { page, workflows }) {
    const { namespace, query } = route;
    const start = () => startInstance(namespace, workflows, query.workflow);
    const nothing =
      query.workflow || query.phase || query.after ? "No instance matches." : "No instances yet.";
    return [
      heading("Instances", null, button("Start an instance", start, { class: "primary" })),
      h("div.filters", {}, workflowFilter(route, workflows), phaseFilter(route), finder(route)),
      h(
        "div.card.flush",
        {},
        page.items.length ? instanceTable("Instances", namespace, page.items) : h("p.empty", {}, nothing),
      ),
      pager(route, page),
    ];
  },
};

/** @type {(namespace: string) => Promise<string[]>} Some may list instances and not workflows. */
async function workflowNames(namespace) {
  /** @type {{items: WorkflowSummary[]} | ApiError} */
  const listed = await orRefusal(get(namespace, "workflows"));
  return listed instanceof ApiError ? [] : listed.items.map((each) => each.name);
}

/** @type {(route: Route, change: Query) => void} A change of filter starts again from the first page. */
function ask(route, change) {
  go({ ...route, query: { ...route.query, after: undefined, ...change } });
}

/** @type {(route: Route, workflows: string[]) => Content} */
function workflowFilter(route, workflows) {
  const chosen = route.query.workflow ?? "";
  const options = [...new Set(["", ...workflows, chosen])].map((name) =>
    h("option", { key: name, value: name, selected: name === chosen }, name || "All"),
  );
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = (event) => ask(route, { workflow: event.target.value });
  return field("Workflow", "select", { name: "workflow-filter", onchange }, options);
}

/** @type {(route: Route) => Content} */
function phaseFilter(route) {
  const chosen = (route.query.phase ?? "").toLowerCase().split(",");
  /** @param {{currentTarget: HTMLElement}} event */
  const onchange = (event) => {
    const checked = [...event.currentTarget.querySelectorAll("input")].filter((each) => each.checked);
    ask(route, { phase: checked.map((each) => each.value).join(",") });
  };
  const choices = PHASES.map((phase) => {
    const box = h("input", { type: "checkbox", value: phase, checked: chosen.includes(phase.toLowerCase()) });
    return h("label.chip", { class: toneOf(phase) }, box, phaseIcon(phase), phase);
  });
  return h("fieldset", { onchange }, h("legend", {}, "Phase"), h("div.chips", {}, choices));
}

/** @type {(route: Route) => Content} */
function finder({ namespace }) {
  const onsubmit = onSubmit(({ sought }) => go({ namespace, kind: "instances", name: sought.trim() }));
  return h("form.finder", { role: "search", onsubmit }, field("Open by name", "input", { name: "sought" }));
}

/** @type {(route: Route, page: Page) => Content} */
function pager(route, { items, total, continue: next }) {
  const { after } = route.query;
  const newer = () => after && ask(route, { after: pageBefore.get(after) });
  const older = () => {
    if (!next || next === after) return;
    pageBefore.set(next, after);
    ask(route, { after: next });
  };
  const share = items.length < total ? `${items.length} of ` : "";
  // Not `disabled`, which would drop the focus on the last page.
  return h(
    "nav.pager",
    { "aria-label": "Pages" },
    h("span.muted", { "aria-live": "polite" }, share + counted(total, "instance")),
    button("Newer", newer, { "aria-disabled": !after }),
    button("Older", older, { "aria-disabled": !next }),
  );
}
