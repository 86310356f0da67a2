// How an action tells the page of its outcome.

export const notices = new EventTarget();

/** @type {(text: string) => void} Shows the text, and reloads what the action may have changed. */
export function announce(text) {
  notices.dispatchEvent(new CustomEvent("notice", { detail: text }));
}
