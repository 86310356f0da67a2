// Views describe the whole page, and `render` changes only what differs. Nodes that stay keep their
// focus, selection, scroll position and typed text. A string can only ever become a text node.

/**
 * @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => void)>} Props
 *   Attributes, listeners such as `onclick`, a `key` that tells siblings apart, and `onmount`, which is
 *   given the element when it is first in the page.
 * @typedef {{tag: string, props: Props, children: Sketch[], text?: string}} Sketch
 * @typedef {Sketch | string | false | null | undefined | Content[]} Content
 */

const SVG = "http://www.w3.org/2000/svg";
const TEXT = "#text";
// Once a user has touched a control, its attributes no longer decide what it shows.
const PROPERTIES = new Set(["value", "checked", "selected"]);

/** @type {WeakMap<Node, {key: string, props: Props}>} */
const drawn = new WeakMap();

/**
 * @param {string} name A tag, with any classes: `p.note.wide`.
 * @param {Props} [props]
 * @param {Content[]} children
 * @returns {Sketch}
 */
export function h(name, props = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const all = [...classes, props.class].filter(Boolean).join(" ");
  return { tag, props: { ...props, class: all || null }, children: children.flatMap(toSketches) };
}

/**
 * @param {Element} parent
 * @param {Content[]} content
 */
export function render(parent, ...content) {
  patchChildren(parent, content.flatMap(toSketches));
}

/** @type {(content: Content) => Sketch[]} */
function toSketches(content) {
  if (!content) return [];
  if (Array.isArray(content)) return content.flatMap(toSketches);
  return [typeof content === "string" ? { tag: TEXT, props: {}, children: [], text: content } : content];
}

/** @type {(parent: Element, sketches: Sketch[]) => void} */
function patchChildren(parent, sketches) {
  const keys = keysOf(sketches);
  const wanted = new Set(keys);
  const present = new Map([...parent.childNodes].map((node) => [drawn.get(node)?.key ?? "", node]));
  // Removing comes first, so that what stays need not be moved, which would cost it the focus.
  for (const [key, node] of present) if (!wanted.has(key)) node.remove();
  let next = parent.firstChild;
  sketches.forEach((sketch, index) => {
    const node = present.get(keys[index]) ?? create(sketch.tag, parent);
    if (node instanceof Text) patchText(node, sketch.text ?? "");
    else patchElement(/** @type {Element} */ (node), sketch);
    const { onmount } = sketch.props;
    if (typeof onmount === "function" && !drawn.has(node)) queueMicrotask(() => onmount(node));
    drawn.set(node, { key: keys[index], props: sketch.props });
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  });
}

/** @type {(sketches: Sketch[]) => string[]} Siblings that are alike are told apart by their order. */
function keysOf(sketches) {
  const counts = new Map();
  return sketches.map(({ tag, props }) => {
    const kind = `${tag} ${props.key ?? String(props.class).split(" ")[0]}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    return `${kind} ${counts.get(kind)}`;
  });
}

/** @type {(tag: string, parent: Element) => Node} */
function create(tag, parent) {
  if (tag === TEXT) return new Text();
  const isSvg = tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

/** @type {(node: Text, text: string) => void} Appending keeps a selection in a log that grows. */
function patchText(node, text) {
  if (text === node.data) return;
  if (text.startsWith(node.data)) node.appendData(text.slice(node.length));
  else node.data = text;
}

/** @type {(element: Element, sketch: Sketch) => void} */
function patchElement(element, { props, children }) {
  const before = drawn.get(element)?.props ?? {};
  patchChildren(element, children);
  for (const name of Object.keys({ ...before, ...props })) {
    const value = props[name];
    if (name === "key" || name === "onmount" || value === before[name]) continue;
    if (name.startsWith("on") || PROPERTIES.has(name)) Reflect.set(element, name, value);
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, String(value));
  }
}
