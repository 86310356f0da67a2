// The pieces that views are laid out with.

import { ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { addressOf } from "../lib/routes.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @typedef {{key: string, cells: Content[]}} Row
 */

/** @type {(title: string, standing: Content, ...actions: Content[]) => Content} */
export function heading(title, standing, ...actions) {
  return h(
    "div.heading",
    {},
    h("h1", {}, title),
    standing && h("span", { "aria-live": "polite" }, standing),
    h("div.actions", {}, actions),
  );
}

/** @type {(title: string, ...content: Content[]) => Content} */
export function card(title, ...content) {
  const props = { key: title, "aria-label": title, "data-card": title };
  return h("section.card", props, h("h2", {}, title), content);
}

/** @type {(values: Record<string, Content>) => Content} Those with no value are left out. */
export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => value);
  return h(
    "dl.facts",
    {},
    given.map(([name, value]) => h("div", { key: name }, h("dt", {}, name), h("dd", {}, value))),
  );
}

/**
 * The first cell names its row. A narrow window shows each row as a block, and hides the headings.
 * @type {(name: string, columns: string[], rows: Row[]) => Content}
 */
export function table(name, columns, rows) {
  const headings = columns.map((column) => h("th", { scope: "col" }, column));
  /** @type {(cell: Content, index: number) => Content} */
  const toCell = (cell, index) =>
    index ? h("td", { "data-column": columns[index] }, cell) : h("th", { scope: "row" }, cell);
  const body = rows.map(({ key, cells }) => h("tr", { key }, cells.map(toCell)));
  return h("table.list", { "aria-label": name }, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, body));
}

/** @type {(namespace: string, kind: string, name: string) => Content} */
export function link(namespace, kind, name) {
  return h("a", { key: name, href: addressOf({ namespace, kind, name }) }, name);
}

/** @type {(text: string) => Content} */
export function note(text) {
  return h("p.note", {}, text);
}

/**
 * A part that the server may have refused.
 * @template T
 * @param {T | ApiError} part
 * @param {(part: T) => Content} draw
 */
export function unlessRefused(part, draw) {
  return part instanceof ApiError ? h("p.refusal", {}, part.message) : draw(part);
}

/** @type {(count: number, noun: string) => string} */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
