import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { announce } from "../lib/notices.js";
import { button } from "../parts/controls.js";
import { FINAL_PHASES, awaitsRetry } from "../parts/phases.js";
import { openDialog } from "./dialog.js";
import { sendEvent } from "./event.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Instance } from "../lib/shapes.js"
 * @import { Form } from "./dialog.js"
 */

const CANCELLING = "Its calls, Jobs and children are stopped, and it cannot be resumed or retried.";
// Only Zenaton's own clients can encode its data.
const ZENATON_CLIENT_EVENT = "dev.stepwell.zenaton.event";

/** @type {(namespace: string, instance: Instance) => Content} The actions that fit its phase. */
export function instanceActions(namespace, { metadata: { name }, spec, status }) {
  /** @type {(verb: string) => Form} */
  const formFor = (verb) => ({
    namespace,
    title: `${verb} ${name}`,
    verb,
    body: () => null,
    async act() {
      await post(namespace, `instances/${name}/${verb.toLowerCase()}`);
      announce(`Asked ${name} to ${verb.toLowerCase()}.`);
    },
  });
  /** @type {(verb: string) => () => void} These can be undone, so a dialog opens only to show a refusal. */
  const atOnce = (verb) => () => {
    const form = formFor(verb);
    form.act({}).catch((error) => openDialog(form, error));
  };
  const cancel = () =>
    openDialog({
      ...formFor("Cancel"),
      verb: "Cancel it",
      isFinal: true,
      body: () => h("p", {}, CANCELLING),
    });

  if (spec.cancel) return null;
  if (status.phase === "Failed") return button("Retry", atOnce("Retry"), { class: "primary" });
  if (FINAL_PHASES.includes(status.phase ?? "")) return null;
  const toggle = spec.suspend ? "Resume" : "Suspend";
  const listening = (status.listening ?? []).filter(({ equal }) => equal.type !== ZENATON_CLIENT_EVENT);
  const send = () => sendEvent(namespace, listening);
  const isStalled = awaitsRetry(status);
  const awaitsEvent = listening.length > 0 && !spec.suspend && !isStalled;
  return [
    isStalled ? button("Retry", atOnce("Retry"), { class: "primary" }) : null,
    spec.language !== "fn-flow" && button("Send an event", send, { class: awaitsEvent ? "primary" : null }),
    // One key for both labels, so that the button keeps the focus.
    button(toggle, atOnce(toggle), { key: "toggle", class: spec.suspend ? "primary" : null }),
    button("Cancel", cancel),
  ];
}
