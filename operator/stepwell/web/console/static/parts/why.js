// The first thing on an instance's page: what it waits for, or why it failed.

import { h } from "../lib/dom.js";
import { addressOf } from "../lib/routes.js";
import { ago } from "../lib/times.js";
import { note, table, unlessRefused } from "./blocks.js";
import { toneOf } from "./phases.js";
import { faultBlock, jsonBlock } from "./values.js";

/**
 * @import { ApiError } from "../lib/api.js"
 * @import { Content } from "../lib/dom.js"
 * @import { Instance, NearMiss, Wait, Why } from "../lib/shapes.js"
 */

/** @type {Record<string, string>} */
const TITLES = {
  Pending: "Why it has not started",
  Running: "What it is doing",
  Waiting: "Why it waits",
  Suspended: "Why it waits",
  Failed: "Why it failed",
  Cancelled: "Why it ended",
};

/** @type {(namespace: string, instance: Instance, why: Why | ApiError) => Content} */
export function whyCard(namespace, { status: { phase = "Pending", error } }, why) {
  const title = TITLES[phase];
  if (!title) return null;
  const account = error ? failure(error) : unlessRefused(why, (known) => waiting(namespace, known));
  return h(
    "section.card.why",
    { class: toneOf(phase), "aria-label": title },
    h("div.account", {}, h("h2", {}, title), account),
    "waits" in why && nearMisses(why.waits),
  );
}

/** @type {(namespace: string, why: Why) => Content} */
function waiting(namespace, { summary, waits, notices = [] }) {
  /** @param {Wait} wait */
  const childLink = ({ child }) =>
    child && [
      " ",
      h("a", { href: addressOf({ namespace, kind: "instances", name: child }) }, `Open ${child}`),
    ];
  const told = waits.slice(0, 1).filter((wait) => summary.includes(wait.message));
  const items = waits
    .slice(told.length)
    .map((wait) =>
      h(
        "li",
        { key: wait.step },
        h("strong", {}, wait.step || "It"),
        " waits for ",
        h("bdi.lines", {}, wait.message),
        childLink(wait),
      ),
    );
  return [
    h("p.summary", {}, summary, told.map(childLink)),
    items.length > 0 && h("ul.waits", {}, items),
    notices.map(note),
  ];
}

/** @type {(error: NonNullable<Instance["status"]["error"]>) => Content} */
function failure(error) {
  return [
    error.state && h("p.summary", {}, "It stopped in ", h("strong", {}, error.state), "."),
    faultBlock(error),
    error.details && h("details", {}, h("summary", {}, "Details"), jsonBlock("Error details", error.details)),
  ];
}

/** @type {(waits: Wait[]) => Content} */
function nearMisses(waits) {
  const [closest, ...others] = waits.flatMap((wait) => wait.nearMisses ?? []).map(nearMiss);
  const more = h("details", {}, h("summary", {}, `Other near misses (${others.length})`), others);
  return closest && h("div.near-misses", {}, closest, others.length > 0 && more);
}

/** @type {(miss: NearMiss) => Content} */
function nearMiss({ event, misses, message }) {
  const rows = misses.map(({ attribute, expected, actual }) => ({
    key: attribute,
    cells: [h("code", {}, attribute), valueOr(expected, "any value"), valueOr(actual, "missing", "wrong")],
  }));
  const about = [
    h("code", {}, event.type),
    " from ",
    h("code", {}, event.source),
    ", id ",
    h("code", {}, event.id),
  ];
  return h(
    "div.near-miss",
    { key: `${event.source} ${event.id}` },
    h("h3", {}, "Near miss: ", h("bdi", {}, message)),
    h("p", {}, about, event.receivedAt && h("span.muted", {}, ", ", ago(event.receivedAt))),
    rows.length > 0 && table("Attributes that differ", ["Attribute", "Expected", "The event had"], rows),
  );
}

/** @type {(value: string | null | undefined, instead: string, look?: string) => Content} */
function valueOr(value, instead, look) {
  // Quoted, since a stray space is as good a cause as any.
  return value == null ? h("em", {}, instead) : h("code", { class: look }, JSON.stringify(value));
}
