// The ways through a graph. A box that stands for no step is silent: a run passes it and leaves no record.

/**
 * @import { Arrow, Layout } from "./shapes.js"
 * @typedef {Arrow[]} Hop All the arrows from one box to one other.
 */

export class Ways {
  /** @type {Map<string, Set<string>>} */
  #reachable = new Map();
  #silent;
  #outgoing;
  #incoming;

  /** @param {Layout} layout */
  constructor({ boxes, arrows }) {
    const silent = boxes.filter((box) => !box.step.length && box.kind !== "start");
    const hops = [...Map.groupBy(arrows, ({ source, target }) => JSON.stringify([source, target])).values()];
    this.#silent = new Set(silent.map((box) => box.id));
    this.#outgoing = Map.groupBy(hops, (hop) => hop[0].source);
    this.#incoming = Map.groupBy(hops, (hop) => hop[0].target);
  }

  /** @type {(source: string, target: string) => boolean} */
  leadsTo(source, target) {
    let reached = this.#reachable.get(source);
    if (!reached) {
      this.#reachable.set(source, (reached = new Set([source])));
      for (const box of reached)
        for (const [arrow] of this.#outgoing.get(box) ?? []) reached.add(arrow.target);
    }
    return reached.has(target);
  }

  /** @type {(targets: string[]) => string[]} The boxes with only silent ones between them and a target. */
  sourcesOf(targets) {
    return [...this.#shortest(targets).keys()];
  }

  /**
   * Which of several silent ways was taken is not known, so this is only what they all share.
   * @type {(source: string, targets: string[]) => Hop[]}
   */
  certainHops(source, targets) {
    const way = this.#shortest(targets).get(source) ?? [];
    return way.filter((hop) => !this.#shortest(targets, hop).has(source));
  }

  /** @type {(targets: string[], avoided?: Hop) => Map<string, Hop[]>} By source. */
  #shortest(targets, avoided) {
    /** @type {Map<string, Hop[]>} */
    const frontier = new Map(targets.map((target) => [target, []]));
    const ways = new Map();
    for (const [box, rest] of frontier) {
      for (const hop of this.#incoming.get(box) ?? []) {
        const { source } = hop[0];
        const found = this.#silent.has(source) ? frontier : ways;
        if (hop !== avoided && !found.has(source)) found.set(source, [hop, ...rest]);
      }
    }
    return ways;
  }
}
