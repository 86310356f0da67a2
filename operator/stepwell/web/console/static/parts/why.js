// The first thing on an instance's page: what it waits for, or why it failed.

import { h } from "../lib/dom.js";
import { ago } from "../lib/times.js";
import { link, note, table, unlessRefused } from "./blocks.js";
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
  /** @type {(why: Why) => Content} */
  const waiting = ({ summary, waits, notices = [] }) => [
    h("p.summary", {}, summary),
    waits.length > 0 &&
      h(
        "ul.waits",
        {},
        waits.map((wait) => waitItem(namespace, wait)),
      ),
    notices.map(note),
  ];
  return h(
    "section.card.why",
    { class: toneOf(phase), "aria-label": title },
    h("h2", {}, title),
    error ? failure(error) : unlessRefused(why, waiting),
  );
}

/** @type {(error: NonNullable<Instance["status"]["error"]>) => Content} */
function failure(error) {
  return [
    error.state && h("p.summary", {}, "In ", h("bdi", {}, error.state)),
    faultBlock(error),
    error.details && h("details", {}, h("summary", {}, "Details"), jsonBlock("Error details", error.details)),
  ];
}

/** @type {(namespace: string, wait: Wait) => Content} */
function waitItem(namespace, { kind, step, message, child, nearMisses = [] }) {
  const [closest, ...others] = nearMisses;
  return h(
    "li",
    { key: `${kind} ${step}` },
    h(
      "p.wait-line",
      {},
      step && h("bdi.step-name", {}, step),
      h("bdi.lines", {}, message),
      child && link(namespace, "instances", child),
    ),
    closest && nearMiss(closest),
    others.length > 0 &&
      h("details", {}, h("summary", {}, `Other near misses (${others.length})`), others.map(nearMiss)),
  );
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
