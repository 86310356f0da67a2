// A modal form. It lives outside the page that is redrawn, and stays open with its text if it is refused.

import { ApiError } from "../lib/api.js";
import { h, render } from "../lib/dom.js";
import { keepToken } from "../lib/tokens.js";
import { button, onSubmit } from "../parts/controls.js";
import { tokenField } from "../parts/signin.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @typedef {object} Form
 * @property {string} namespace
 * @property {string} title
 * @property {(redraw: () => void) => Content} body
 * @property {string} verb The label of the button that acts.
 * @property {boolean} [isFinal] Whether the action cannot be undone.
 * @property {(values: Record<string, string>) => Promise<void>} act
 */

/**
 * @param {Form} form
 * @param {Error} [failure] What came of an attempt that was made without the dialog.
 */
export function openDialog({ namespace, title, body, verb, isFinal, act }, failure) {
  const dialog = document.createElement("dialog");
  let isBusy = false;

  const onsubmit = onSubmit(async ({ token, ...values }) => {
    if (isBusy) return;
    if (token) keepToken(namespace, token);
    [isBusy, failure] = [true, undefined];
    draw();
    try {
      await act(values);
      dialog.close();
    } catch (error) {
      [isBusy, failure] = [false, /** @type {Error} */ (error)];
      draw();
      // The user may have closed it meanwhile, and must still learn that nothing was done.
      show();
    }
  });

  function draw() {
    const buttons = [
      button("Close", () => dialog.close()),
      h("button", { class: isFinal ? "danger" : "primary", "aria-disabled": isBusy }, verb),
    ];
    render(
      dialog,
      h(
        "form",
        { onsubmit },
        h("h2", { id: "dialog-title" }, title),
        body(draw),
        h("div.outcome", { role: "alert" }, failure && h("p.refusal", {}, failure.message)),
        failure instanceof ApiError && failure.status === 401 && tokenField(),
        h("div.actions", {}, buttons),
      ),
    );
  }

  function show() {
    if (dialog.open) return;
    document.body.append(dialog);
    dialog.showModal();
  }

  dialog.setAttribute("aria-labelledby", "dialog-title");
  dialog.onclose = () => dialog.remove();
  draw();
  show();
}
