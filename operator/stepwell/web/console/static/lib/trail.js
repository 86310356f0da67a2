// Where a run has been in its graph. The history records steps and not arrows, so those are inferred.

import { Ways } from "./ways.js";

/**
 * @import { Arrow, Box, Layout, Step } from "./shapes.js"
 * @typedef {{runs: Map<string, Step[]>, taken: Set<Arrow>}} Trail `runs` are by box, oldest first.
 * @typedef {Map<string, number[]>} Turns When each box ran, as places in the history.
 */

const BEFORE_ALL = -1;
const AFTER_ALL = Infinity;

/** @type {(path: string[]) => string} */
export const pathKey = (path) => JSON.stringify(path);

/** @type {(runs: Step[]) => Step | undefined} The run that a box shows. */
export function currentOf(runs) {
  return runs.find((run) => !run.finishedAt) ?? runs.at(-1);
}

/** @type {(box: Box, trail: Trail) => string | undefined} */
export function phaseOf({ id, kind, step, within }, { runs }) {
  if (step.length) return currentOf(runs.get(id) ?? [])?.phase;
  // An awaited event is no step of its own: it is the step around it that listens.
  const around = currentOf(runs.get(within ?? "") ?? []);
  const isAwaited = kind === "wait" && around?.waits?.some((wait) => wait.kind === "listen");
  return isAwaited ? "Waiting" : undefined;
}

/** @type {(layout: Layout, oldestFirst: Step[], hasSucceeded: boolean) => Trail} */
export function trailOf(layout, oldestFirst, hasSucceeded) {
  const byPath = Map.groupBy(oldestFirst.keys(), (turn) => pathKey(oldestFirst[turn].path));
  /** @type {Turns} */
  const turns = new Map(layout.boxes.map((box) => [box.id, byPath.get(pathKey(box.step)) ?? []]));
  const runs = new Map([...turns].map(([box, own]) => [box, own.map((turn) => oldestFirst[turn])]));
  const arrivals = [
    ...[...turns].flatMap(([box, own]) => own.map((turn) => ({ targets: [box], turn }))),
    ...[...exits(layout.boxes, runs, hasSucceeded), ...awaitedEvents(layout.boxes, runs)].map((targets) => ({
      targets,
      turn: AFTER_ALL,
    })),
  ];
  for (const box of layout.boxes) if (box.kind === "start") turns.set(box.id, [BEFORE_ALL]);

  const ways = new Ways(layout);
  const taken = arrivals.flatMap(({ targets, turn }) =>
    predecessors(ways.sourcesOf(targets), turn, turns, ways).flatMap(({ source, at }) =>
      ways.certainHops(source, targets).flatMap((hop) => likeliest(hop, oldestFirst[at])),
    ),
  );
  return { runs, taken: new Set(taken) };
}

/**
 * For the graph and each box in it that has succeeded, its ends. The run left by one of them.
 * @type {(boxes: Box[], runs: Trail["runs"], hasSucceeded: boolean) => string[][]}
 */
function exits(boxes, runs, hasSucceeded) {
  const ends = boxes.filter((box) => box.kind === "end" && !box.step.length);
  return [...Map.groupBy(ends, (box) => box.within)]
    .filter(([outer]) => (outer === null ? hasSucceeded : runs.get(outer)?.at(-1)?.phase === "Succeeded"))
    .map(([, group]) => group.map((box) => box.id));
}

/** @type {(boxes: Box[], runs: Trail["runs"]) => string[][]} Those that a run has come to. */
function awaitedEvents(boxes, runs) {
  /** @param {Step} run */
  const hasWaited = (run) => run.phase === "Waiting" || run.phase === "Succeeded";
  return boxes
    .filter((box) => box.kind === "wait" && !box.step.length && runs.get(box.within ?? "")?.some(hasWaited))
    .map((box) => [box.id]);
}

/**
 * Of the sources that ran before a turn, those that the run did not go on from by way of another.
 * That leaves one in a state machine, and each branch at a join.
 * @type {(sources: string[], turn: number, turns: Turns, ways: Ways) => {source: string, at: number}[]}
 */
function predecessors(sources, turn, turns, ways) {
  const earlier = sources.flatMap((source) => {
    const at = turns.get(source)?.findLast((each) => each < turn);
    return at === undefined ? [] : [{ source, at }];
  });
  return earlier.filter(
    ({ source, at }) => !earlier.some((other) => other.at > at && ways.leadsTo(source, other.source)),
  );
}

/** @type {(parallel: Arrow[], left?: Step) => Arrow[]} */
function likeliest(parallel, left) {
  const fitting = parallel.filter((arrow) => (arrow.kind === "error") === Boolean(left?.error));
  return fitting.length ? fitting : parallel;
}
