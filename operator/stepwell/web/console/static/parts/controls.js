import { h } from "../lib/dom.js";

/** @import { Content, Props } from "../lib/dom.js" */

/** @type {(label: string, onclick: () => void, props?: Props) => Content} */
export function button(label, onclick, props = {}) {
  return h("button", { key: label, type: "button", onclick, ...props }, label);
}

/**
 * A labelled control. Its `name` must be the only one of the page, as its id is made from it.
 * @type {(label: string, tag: string, props: Props & {hint?: string}, ...options: Content[]) => Content}
 */
export function field(label, tag, { hint, ...props }, ...options) {
  const id = `field-${props.name}`;
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  return h(
    "div.field",
    { key: id },
    h("label", { for: id }, label),
    h(tag, { id, "aria-describedby": hint && `${id}-hint`, ...plain, ...props }, options),
    hint && h("p.hint", { id: `${id}-hint` }, hint),
  );
}

/** @type {(act: (values: Record<string, string>) => unknown) => (event: SubmitEvent) => void} */
export function onSubmit(act) {
  return (event) => {
    event.preventDefault();
    const entries = [...new FormData(/** @type {HTMLFormElement} */ (event.target))];
    act(Object.fromEntries(entries.map(([name, value]) => [name, String(value)])));
  };
}
