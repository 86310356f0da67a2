import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { addressOf, go, goInPlace } from "../lib/routes.js";
import { ago } from "../lib/times.js";
import { counted, heading, link, table } from "../parts/blocks.js";
import { button, field } from "../parts/controls.js";
import { badge } from "../parts/phases.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { View, WorkflowSummary } from "../lib/shapes.js"
 */

const COLUMNS = ["Name", "Readiness", "Language", "Problem", "Created", "Runs"];
const PAGE_ROWS = 50;

/** @type {View<{items: WorkflowSummary[]}>} */
export const workflowsView = {
  load: ({ namespace }) => get(namespace, "workflows"),

  draw(route, { items }) {
    const sought = route.query.name ?? "";
    const matching = items.filter((each) => each.name.includes(sought.toLowerCase()));
    const pages = Math.max(1, Math.ceil(matching.length / PAGE_ROWS));
    const page = Math.min(Math.max(1, parseInt(route.query.page ?? "") || 1), pages);
    const shown = matching.slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS);
    const rows = shown.map((each) => ({ key: each.name, cells: cellsOf(route.namespace, each) }));
    /** @type {(label: string, to: number) => Content} */
    const turn = (label, to) => {
      const exists = to >= 1 && to <= pages;
      const onclick = () => exists && go({ ...route, query: { name: sought, page: String(to) } });
      return button(label, onclick, { "aria-disabled": !exists });
    };
    /** @param {{target: HTMLInputElement}} event */
    const oninput = (event) => goInPlace({ ...route, query: { name: event.target.value } });
    const nothing = h("p.empty", {}, sought ? "No workflow matches." : "No workflows yet.");
    const position = `${counted(matching.length, "workflow")}, page ${page} of ${pages}`;
    return [
      heading("Workflows", null),
      h("div.filters", {}, field("Name contains", "input", { name: "name-filter", value: sought, oninput })),
      h("div.card.flush", {}, rows.length ? table("Workflows", COLUMNS, rows) : nothing),
      h(
        "nav.pager",
        { "aria-label": "Pages" },
        h("span.muted", { "aria-live": "polite" }, position),
        turn("Previous", page - 1),
        turn("Next", page + 1),
      ),
    ];
  },
};

/** @type {(namespace: string, workflow: WorkflowSummary) => Content[]} */
function cellsOf(namespace, { name, ready, language, message, createdAt }) {
  const href = addressOf({ namespace, kind: "instances", query: { workflow: name } });
  return [
    link(namespace, "workflows", name),
    badge(ready ? "Ready" : "Not ready"),
    language,
    !ready && h("span.brief.muted", {}, message ?? "The operator has yet to check it."),
    ago(createdAt),
    h("a", { href, "aria-label": `Instances of ${name}` }, "Instances"),
  ];
}
