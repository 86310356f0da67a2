import { h } from "../lib/dom.js";
import { hasToken, keepToken } from "../lib/tokens.js";
import { field, onSubmit } from "./controls.js";

/** @import { Content } from "../lib/dom.js" */

/** @type {(namespace: string, refusal: string, onTokenChange: () => void) => Content} */
export function signIn(namespace, refusal, onTokenChange) {
  const onsubmit = onSubmit(({ token }) => {
    keepToken(namespace, token);
    onTokenChange();
  });
  return h(
    "form.card.solo",
    { onsubmit },
    h("h1", {}, "This server needs a token"),
    hasToken() && h("p.refusal", { role: "alert" }, "The token was not accepted."),
    h("p.muted", {}, refusal),
    tokenField(),
    h("button.primary", {}, "Continue"),
  );
}

/** @returns {Content} */
export function tokenField() {
  const hint = "It stays in this tab's memory, so a reload asks again.";
  /** @param {HTMLElement} input */
  const onmount = (input) => input.focus();
  return field("Token", "input", { name: "token", type: "password", required: true, hint, onmount });
}
