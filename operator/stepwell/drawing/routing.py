"""One level of a diagram: boxes of known sizes go into rows, and the arrows between them get their paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from stepwell.dialects.diagrams import Arrow
from stepwell.drawing.captions import width_pixels
from stepwell.drawing.ranking import rank
from stepwell.drawing.rows import Cell, arrange

Point: TypeAlias = tuple[float, float]

# Keeping room for an arrow in every row that it passes is quadratic. Past this, long ones go straight.
_PASSAGES = 20_000
_LABEL_PIXELS = 18
_LOOP_PIXELS = 18
_PORT_PIXELS = 16


@dataclass(frozen=True, slots=True)
class Route:
    points: list[Point]
    label_at: Point


@dataclass(frozen=True, slots=True)
class Level:
    size: Point
    corners: dict[str, Point]
    routes: list[Route]
    """In the order of the arrows."""


def lay_out_level(sizes: Mapping[str, Point], arrows: Sequence[Arrow]) -> Level:
    between = [arrow for arrow in arrows if arrow.source != arrow.target]
    ranks = rank(list(sizes), [(arrow.source, arrow.target) for arrow in between])
    # The odd rows hold no boxes, which leaves every arrow a place for its label.
    rows: list[list[Cell]] = [[] for _ in range(2 * max(ranks.values()) + 1)]
    cells = {name: Cell(*size) for name, size in sizes.items()}
    for name, cell in cells.items():
        rows[2 * ranks[name]].append(cell)
    for loop in (arrow for arrow in arrows if arrow.source == arrow.target):
        needed = sizes[loop.source][0] + 2 * (2 * _LOOP_PIXELS + width_pixels(loop.label))
        cells[loop.source].width = max(cells[loop.source].width, needed)
    chains = []
    for arrow in between:
        upper, lower = sorted((arrow.source, arrow.target), key=ranks.__getitem__)
        passed = rows[2 * ranks[upper] + 1 : 2 * ranks[lower]][: max(1, _PASSAGES // len(between))]
        chains.append(_thread(arrow.label, cells[upper], passed, cells[lower]))
    size = arrange(rows)
    corners = {name: (cell.x - sizes[name][0] / 2, cell.top) for name, cell in cells.items()}
    routes = (_route(chain, cells[arrow.source]) for arrow, chain in zip(between, chains, strict=True))
    return Level(
        size,
        corners,
        [
            _loop(each.label, corners[each.source], sizes[each.source])
            if each.source == each.target
            else next(routes)
            for each in arrows
        ],
    )


def _thread(label: str, upper: Cell, rows: Sequence[list[Cell]], lower: Cell) -> list[Cell]:
    passages = [Cell(width_pixels(label), _LABEL_PIXELS if label else 0), *(Cell(0, 0) for _ in rows[1:])]
    for row, passage in zip(rows, passages, strict=True):
        row.append(passage)
    chain = [upper, *passages, lower]
    for one, other in pairwise(chain):
        one.below.append(other)
        other.above.append(one)
    return chain


def _route(chain: list[Cell], source: Cell) -> Route:
    upper, *passages, lower = chain
    x = _port(upper, upper.below, passages[0])
    points = [(x, upper.top + upper.height), (x, upper.row_bottom)]
    points += [(each.x, y) for each in passages for y in (each.top, each.row_bottom)]
    points.append((_port(lower, lower.above, passages[-1]), lower.top))
    points = list(dict.fromkeys(points))
    label_at = passages[0].x, passages[0].top + _LABEL_PIXELS / 2
    return Route(points if source is upper else points[::-1], label_at)


def _port(box: Cell, neighbours: list[Cell], neighbour: Cell) -> float:
    """Arrows meet a box side by side, in the order in which they come."""
    place = sum(each.x < neighbour.x for each in neighbours) - (len(neighbours) - 1) / 2
    return box.x + place * min(_PORT_PIXELS, 2.5 * _PORT_PIXELS / len(neighbours))


def _loop(label: str, corner: Point, size: Point) -> Route:
    x, y = corner[0] + size[0], corner[1] + size[1] / 2
    far, half = x + _LOOP_PIXELS, _LOOP_PIXELS / 2
    points = [(x, y + half), (far, y + half), (far, y - half), (x, y - half)]
    return Route(points, (far + half + width_pixels(label) / 2, y))
