import { publish, randomId } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { withTyped } from "../lib/json.js";
import { announce } from "../lib/notices.js";
import { field } from "../parts/controls.js";
import { openDialog } from "./dialog.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Listening } from "../lib/shapes.js"
 */

/** @type {Listening} */
const ANY_EVENT = { name: "", equal: {}, present: [] };

/** @type {(namespace: string, listening: Listening[]) => void} Starts from an event that would match. */
export function sendEvent(namespace, listening) {
  // If a reply is lost, sending again is a duplicate and not a second event.
  const id = `console-${randomId()}`;
  let chosen = listening[0] ?? ANY_EVENT;
  /** @type {(redraw: () => void) => Content} */
  const chooser = (redraw) => {
    const options = listening.map((each) => h("option", {}, each.name));
    /** @param {{target: HTMLSelectElement}} event */
    const onchange = (event) => {
      chosen = listening[event.target.selectedIndex];
      redraw();
    };
    return field("Awaited event", "select", { name: "awaited", onchange }, options);
  };
  openDialog({
    namespace,
    title: "Send an event",
    verb: "Send",
    body: (redraw) => [
      h("p.muted", {}, `Every instance in ${namespace} that listens for it will get it.`),
      listening.length > 1 && chooser(redraw),
      eventFields(chosen),
    ],
    async act({ type, source, attributes, data }) {
      const head = { specversion: "1.0", id, type, source, ...parseAttributes(attributes) };
      const { stored } = await publish(namespace, withTyped(head, "data", data));
      if (!stored)
        throw new Error("An event with this source and id is already stored, so this one was dropped.");
      announce(`Sent the event ${type}.`);
    },
  });
}

/** @type {(wanted: Listening) => Content} */
function eventFields({ equal, present }) {
  const { type = "", source = "stepwell-console", ...others } = equal;
  const lines = Object.entries({ ...Object.fromEntries(present.map((name) => [name, ""])), ...others });
  const value = lines.map(([name, text]) => `${name}=${text}`).join("\n");
  return [
    field("Type", "input", { name: "type", value: type, required: true }),
    field("Source", "input", { name: "source", value: source, required: true }),
    field("Other attributes", "textarea", {
      name: "attributes",
      value,
      rows: 2,
      hint: "One name=value a line.",
    }),
    field("Data", "textarea", { name: "data", rows: 5, hint: "JSON, sent as typed. It may be empty." }),
  ];
}

/** @type {(text: string) => Record<string, string>} */
function parseAttributes(text) {
  const pairs = text.split(/\r?\n/).flatMap((line, index) => {
    if (!line.trim()) return [];
    const [name, ...rest] = line.split("=");
    if (!rest.length) throw new Error(`Line ${index + 1} of the attributes is not name=value.`);
    return [[name.trim(), rest.join("=")]];
  });
  return Object.fromEntries(pairs);
}
