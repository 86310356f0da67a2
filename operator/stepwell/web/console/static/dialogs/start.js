import { post, randomId } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { withTyped } from "../lib/json.js";
import { go } from "../lib/routes.js";
import { field } from "../parts/controls.js";
import { openDialog } from "./dialog.js";

/** @type {(namespace: string, workflows: string[], chosen?: string) => void} */
export function startInstance(namespace, workflows, chosen) {
  // If a reply is lost, pressing Start again finds the instance and starts no second one.
  const headers = { "Idempotency-Key": randomId() };
  const options = workflows.map((name) => h("option", { value: name, selected: name === chosen }, name));
  const choice = { name: "workflow", required: true };
  openDialog({
    namespace,
    title: "Start an instance",
    verb: "Start",
    body: () => [
      // Some may start a workflow and not list any.
      options.length ? field("Workflow", "select", choice, options) : field("Workflow", "input", choice),
      field("Name", "input", { name: "name", hint: "Leave it empty to have one made up." }),
      field("Input", "textarea", { name: "input", rows: 8, placeholder: "{}", hint: "JSON, sent as typed." }),
    ],
    async act({ workflow, name, input }) {
      const body = withTyped({ workflow, name: name.trim() || undefined }, "input", input);
      const started = await post(namespace, "instances", body, headers);
      go({ namespace, kind: "instances", name: started.name });
    },
  });
}
