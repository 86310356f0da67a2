// Draws the layout that the server made. With a trail, it shows a run, and its boxes can be selected.

import { h } from "../lib/dom.js";
import { phaseOf } from "../lib/trail.js";
import { phaseIcon, toneOf } from "./phases.js";

/**
 * @import { Content } from "../lib/dom.js"
 * @import { Arrow, Box, Layout } from "../lib/shapes.js"
 * @import { Trail } from "../lib/trail.js"
 * @typedef {{trail: Trail, selected?: Box, isCut: boolean, select: (box: Box) => void}} Overlay
 * @typedef {{holdsOthers: boolean, isEntry: boolean, onward: string[]}} About
 */

// As in drawing/layout.py.
const TITLE_PIXELS = 32;
/** @type {Record<string, number>} */
const MOVES = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };

/** @type {(layout: Layout, overlay?: Overlay) => Content} */
export function graph({ width, height, boxes, arrows }, overlay) {
  if (!boxes.length) return h("p.note", {}, "There is nothing to draw.");
  const labels = new Map(boxes.map((box) => [box.id, box.label]));
  const outgoing = Map.groupBy(arrows, (arrow) => arrow.source);
  const holders = new Set(boxes.map((box) => box.within));
  // The graph is one stop for Tab, however large, and the arrow keys move within it.
  const entry = overlay?.selected ?? boxes.find((box) => box.step.length);
  const drawn = boxes.map((box) => {
    const onward = (outgoing.get(box.id) ?? []).map((arrow) => describe(arrow, labels, overlay?.trail));
    return drawBox(box, { holdsOthers: holders.has(box.id), isEntry: box === entry, onward }, overlay);
  });
  const lines = arrows.map((arrow) => drawArrow(arrow, Boolean(overlay?.trail.taken.has(arrow))));
  const picture = h(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, role: "none", onkeydown: moveFocus },
    h("defs", {}, ["plain", "taken"].map(tip)),
    drawn,
    h("g", { "aria-hidden": "true" }, lines, arrows.map(arrowLabel)),
  );
  /** @param {HTMLElement} frame */
  const onmount = (frame) => entry && centre(frame, entry);
  return [
    h("label.fit", {}, h("input", { type: "checkbox" }), "Shrink to fit"),
    h(
      "div.graph",
      { role: "group", "aria-label": "Steps and their order", tabindex: !overlay && 0, onmount },
      picture,
    ),
  ];
}

/** @type {(frame: HTMLElement, box: Box) => void} */
function centre(frame, { x, y, width, height }) {
  // Of a box that is taller than the frame, the title matters most.
  const top = Math.min(y + (height - frame.clientHeight) / 2, y - TITLE_PIXELS);
  frame.scrollTo(x + (width - frame.clientWidth) / 2, top);
}

/** @type {(box: Box, about: About, overlay?: Overlay) => Content} */
function drawBox(box, { holdsOthers, isEntry, onward }, overlay) {
  const { x, y, width, height, kind, label } = box;
  const runs = overlay?.trail.runs.get(box.id) ?? [];
  const phase = overlay && phaseOf(box, overlay.trail);
  const isControl = overlay && box.step.length > 0;
  // The history may have lost earlier runs.
  const count = `${runs.length}${overlay?.isCut ? "+" : ""}`;
  const standing = runs.length > 1 ? `${phase}, ${count} runs` : (phase ?? "not run");
  const control = isControl && {
    role: "button",
    "aria-label": `${label}: ${standing}`,
    "aria-pressed": String(box === overlay.selected),
    tabindex: isEntry ? 0 : -1,
    onclick: () => overlay.select(box),
  };
  const middle = y + (holdsOthers ? TITLE_PIXELS : height) / 2;
  const radius = kind === "start" || kind === "end" ? height / 2 : 7;
  const classes = [`is-${kind}`, holdsOthers && "outer", phase && `visited ${toneOf(phase)}`];
  return h(
    "g.box",
    { key: box.id, class: classes.filter(Boolean).join(" "), role: "img", "aria-label": label, ...control },
    onward.length > 0 && h("desc", {}, `Leads to ${onward.join("; ")}`),
    h("rect.ring", { x: x - 4, y: y - 4, width: width + 8, height: height + 8, rx: radius + 4 }),
    h("rect.body", { x, y, width, height, rx: radius }),
    phase && phaseIcon(phase, { x: x + 9, y: middle - 7 }),
    h("text", { x: x + width / 2 + (phase ? 8 : 0), y: middle }, label),
    runs.length > 1 && h("text.count", { x: x + width, y }, `×${count}`),
  );
}

/** @type {(arrow: Arrow, labels: Map<string, string>, trail?: Trail) => string} */
function describe(arrow, labels, trail) {
  const remarks = [
    arrow.kind !== "next" && `on ${arrow.kind}`,
    arrow.label,
    trail?.taken.has(arrow) && "taken",
  ];
  return [labels.get(arrow.target), ...remarks].filter(Boolean).join(", ");
}

/** @type {(arrow: Arrow, isTaken: boolean) => Content} */
function drawArrow({ kind, points }, isTaken) {
  const look = isTaken ? "taken" : "plain";
  return h("polyline.arrow", {
    class: `is-${kind} ${look}`,
    points: points.join(" "),
    "marker-end": `url(#tip-${look})`,
  });
}

/** @type {(arrow: Arrow) => Content} */
function arrowLabel({ label, labelAt: [x, y] }) {
  return label && h("text.on-arrow", { x, y }, label);
}

/** @type {(look: string) => Content} */
function tip(look) {
  const size = { markerWidth: 9, markerHeight: 8, markerUnits: "userSpaceOnUse" };
  const props = { id: `tip-${look}`, class: look, refX: 8, refY: 4, orient: "auto", ...size };
  return h("marker", props, h("path", { d: "M0 0L9 4L0 8z" }));
}

/** @param {KeyboardEvent & {currentTarget: Element, target: SVGElement}} event */
function moveFocus(event) {
  const controls = /** @type {SVGElement[]} */ ([...event.currentTarget.querySelectorAll("[role=button]")]);
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key === "Enter" || event.key === " ") event.target.dispatchEvent(new MouseEvent("click"));
  else if (event.key in MOVES) controls[controls.indexOf(event.target) + MOVES[event.key]]?.focus();
  else return;
  event.preventDefault();
}
