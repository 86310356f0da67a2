import { ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { card, counted, note, unlessRefused } from "./blocks.js";
import { textBlock } from "./values.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Log, Logs } from "../lib/shapes.js"
 */

/** @type {(logs: Logs | ApiError) => Content} */
export function logsCard(logs) {
  if (!(logs instanceof ApiError || logs.logs.length)) return null;
  return card(
    "Job logs",
    unlessRefused(logs, ({ logs, dropped, notices = [] }) => [
      dropped > 0 && note(`The list was cut: it leaves out ${counted(dropped, "earlier Job")}.`),
      notices.map(note),
      logs.map(logBlock),
    ]),
  );
}

/** @type {(log: Log) => Content} */
function logBlock({ step, job, text, cut, missing }) {
  return h(
    "div.log",
    { key: job },
    h("h3", {}, h("bdi", {}, step), " ", h("span.muted", {}, job)),
    cut && note("The log was cut: this is its end."),
    text ? textBlock(`Log of ${job}`, text) : note(missing ?? "It has written nothing."),
  );
}
