// What surrounds every view.

import { h } from "../lib/dom.js";
import { addressOf, go } from "../lib/routes.js";
import { forgetTokens, hasToken } from "../lib/tokens.js";
import { button, onSubmit } from "./controls.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Route } from "../lib/routes.js"
 */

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

/**
 * A text field and not a menu, since a token may open namespaces that the server cannot list.
 * @type {(route: Route, namespaces: string[]) => Content}
 */
function namespacePicker(route, namespaces) {
  /** @param {string} name */
  const choose = (name) => name && go({ namespace: name, kind: route.kind || "instances" });
  const field = h("input", {
    name: "namespace",
    list: "namespaces",
    value: route.namespace,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    oninput: (event) => {
      const isPicked = [undefined, "insertReplacementText"].includes(event.inputType);
      if (isPicked && namespaces.includes(event.target.value)) choose(event.target.value);
    },
  });
  const options = namespaces.map((name) => h("option", { value: name }));
  return h(
    "form.namespace",
    { onsubmit: onSubmit((values) => choose(values.namespace.trim())) },
    h("label", {}, "Namespace", field),
    h("datalist", { id: "namespaces" }, options),
  );
}
