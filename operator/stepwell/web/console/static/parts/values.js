import { h } from "../lib/dom.js";
import { indent } from "../lib/json.js";
import { counted, note } from "./blocks.js";
import { button } from "./controls.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { JsonText } from "../lib/json.js"
 * @import { Fault } from "../lib/shapes.js"
 */

// Laying out megabytes of text would freeze the tab.
const SHOWN_CHARACTERS = 100_000;

/** @type {(name: string, text: string) => Content} The keyboard can scroll it only if it takes the focus. */
export function textBlock(name, text) {
  return h("pre", { key: name, tabindex: 0, role: "group", "aria-label": name }, text);
}

/** @type {(name: string, json: JsonText) => Content} */
export function jsonBlock(name, json) {
  const text = indent(json, SHOWN_CHARACTERS);
  return [
    textBlock(name, text.slice(0, SHOWN_CHARACTERS)),
    text.length > SHOWN_CHARACTERS && [
      note(`Cut after ${counted(SHOWN_CHARACTERS, "character")}.`),
      button("Download all of it", () => download(`${name.toLowerCase().replaceAll(" ", "-")}.json`, json)),
    ],
  ];
}

/** @type {(fault: Fault) => Content} */
export function faultBlock({ name, message }) {
  return h("p.refusal", {}, h("strong", {}, name), h("span", {}, message));
}

/** @type {(file: string, json: JsonText) => void} */
function download(file, json) {
  const href = URL.createObjectURL(new Blob([json], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: file }).click();
  URL.revokeObjectURL(href);
}
