// What surrounds every view.

import { openDialog } from "../dialogs/dialog.js";
import { h } from "../lib/dom.js";
import { addressOf, go } from "../lib/routes.js";
import { forgetTokens, hasToken } from "../lib/tokens.js";
import { button, field } from "./controls.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Route } from "../lib/routes.js"
 */

const UNLISTED = "?";

/** @type {(route: Route, namespaces: string[], onTokenChange: () => void) => Content} */
export function header(route, namespaces, onTokenChange) {
  const namespace = route.namespace || "default";
  /** @type {(kind: string, label: string) => Content} */
  const tab = (kind, label) => {
    const current = route.kind === kind && (route.name ? "true" : "page");
    return h("a", { href: addressOf({ namespace, kind }), "aria-current": current }, label);
  };
  const forget = () => {
    forgetTokens();
    onTokenChange();
  };
  return h(
    "header.top",
    {},
    h("button.skip", { onclick: () => document.querySelector("main")?.focus() }, "Skip to content"),
    h("span.brand", {}, h("img", { src: "icon.svg", alt: "", width: 24, height: 24 }), "Stepwell"),
    h("nav", { "aria-label": "Sections" }, tab("instances", "Instances"), tab("workflows", "Workflows")),
    namespacePicker(route, namespaces),
    hasToken() && button("Forget token", forget),
  );
}

/**
 * Both regions are always there: a screen reader announces only changes to one that it already knows.
 * @type {(outage: string, notice: string) => Content}
 */
export function messages(outage, notice) {
  const warning = `${outage} What is shown may be out of date. Trying again…`;
  return [
    h("div.outage", { role: "alert" }, outage && h("p", {}, warning)),
    h("div.notice", { role: "status" }, notice && h("p", {}, notice)),
  ];
}

/** @type {(title: string, message: string) => Content} */
export function problem(title, message) {
  return h("div.card.solo", { role: "alert" }, h("h1", {}, title), h("p.lines", {}, message));
}

/** @type {(route: Route, namespaces: string[]) => Content} */
function namespacePicker({ namespace, kind }, namespaces) {
  /** @param {string} chosen */
  const open = (chosen) => go({ namespace: chosen, kind: kind || "instances" });
  const options = [...new Set([namespace, ...namespaces])].map((name) =>
    h("option", { key: name, value: name, selected: name === namespace }, name || "None"),
  );
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = ({ target }) => {
    if (target.value !== UNLISTED) return open(target.value);
    target.value = namespace;
    askForNamespace(open);
  };
  return h(
    "div.namespace",
    {},
    h("label", { for: "namespace" }, "Namespace"),
    h("select", { id: "namespace", onchange }, options, h("option", { value: UNLISTED }, "Another…")),
  );
}

/** @type {(open: (namespace: string) => void) => void} The server lists only those that a token opens. */
function askForNamespace(open) {
  openDialog({
    namespace: "",
    title: "Open a namespace",
    verb: "Open",
    body: () => field("Name", "input", { name: "name", required: true }),
    act: async ({ name }) => open(name.trim()),
  });
}
