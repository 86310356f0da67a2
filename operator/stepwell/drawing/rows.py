"""Arranging rows of cells so that the lines between them are short and seldom cross (after Sugiyama)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from statistics import fmean, median

_ORDERING_SWEEPS = 5
_ALIGNING_SWEEPS = 9
_GAP_PIXELS = 22
_ROW_GAP_PIXELS = 22


@dataclass(eq=False, slots=True)
class Cell:
    """A box, or the place where an arrow passes through a row."""

    width: float
    height: float
    above: list["Cell"] = field(default_factory=list)
    below: list["Cell"] = field(default_factory=list)
    x: float = 0.0
    """Its middle."""
    top: float = 0.0
    row_bottom: float = 0.0


def arrange(rows: Sequence[list[Cell]]) -> tuple[float, float]:
    """Give each cell its place, from (0, 0), and return the size of all. Odd rows hold only arrows."""
    for row in rows:
        _number(row)
    for row, downwards in _sweeps(rows, _ORDERING_SWEEPS):
        row.sort(key=lambda cell: fmean(_pulls(cell, downwards)))
        _number(row)
    for row in rows:
        _place(row, [0.0] * len(row))
    for row, downwards in _sweeps(rows, _ALIGNING_SWEEPS):
        _place(row, [median(_pulls(cell, downwards)) for cell in row])
    for row in filter(None, rows[1::2]):
        _place(row, [_over_sole_target(cell) for cell in row])
    cells = [cell for row in rows for cell in row]
    left, top = min(cell.x - cell.width / 2 for cell in cells), 0.0
    for row in filter(None, rows):
        bottom = top + max(cell.height for cell in row)
        for cell in row:
            cell.x, cell.top, cell.row_bottom = cell.x - left, top, bottom
        top = bottom + _ROW_GAP_PIXELS
    return max(cell.x + cell.width / 2 for cell in cells), top - _ROW_GAP_PIXELS


def _sweeps(rows: Sequence[list[Cell]], count: int) -> Iterator[tuple[list[Cell], bool]]:
    for sweep in range(count):
        downwards = sweep % 2 == 0
        yield from ((row, downwards) for row in (rows if downwards else reversed(rows)) if row)


def _pulls(cell: Cell, downwards: bool) -> list[float]:
    return [each.x for each in (cell.above if downwards else cell.below)] or [cell.x]


def _over_sole_target(passage: Cell) -> float:
    """An arrow that has a box to itself comes straight down on it."""
    [target] = passage.below or [passage]
    return target.x if len(target.above) == 1 else passage.x


def _number(row: list[Cell]) -> None:
    for place, cell in enumerate(row):
        cell.x = place - len(row) / 2


def _place(row: list[Cell], wishes: list[float]) -> None:
    """As near to their wishes as their order and widths allow: cells that would overlap move as one run."""
    steps = ((one.width + other.width) / 2 + _GAP_PIXELS for one, other in pairwise(row))
    offsets = list(accumulate(steps, initial=0.0))
    runs: list[tuple[float, int]] = []
    for wish, offset in zip(wishes, offsets, strict=False):
        total, count = wish - offset, 1
        while runs and runs[-1][0] / runs[-1][1] > total / count:
            earlier_total, earlier_count = runs.pop()
            total, count = total + earlier_total, count + earlier_count
        runs.append((total, count))
    starts = (total / count for total, count in runs for _ in range(count))
    for cell, start, offset in zip(row, starts, offsets, strict=False):
        cell.x = start + offset
