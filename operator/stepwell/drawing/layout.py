"""A whole diagram. The inside of a box is laid out first, and gives that box its size."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from stepwell.dialects.diagrams import Arrow, Box, Diagram
from stepwell.drawing.captions import caption, width_pixels
from stepwell.drawing.routing import Level, Point, Route, lay_out_level
from stepwell.values import JsonObject

TITLE_PIXELS = 32

_BOX_PIXELS = 36
_PADDING_PIXELS = 14
_NARROWEST_PIXELS = 64


@dataclass(frozen=True, slots=True)
class Placed:
    box: Box
    corner: Point
    size: Point
    holds_others: bool


@dataclass(slots=True)
class Layout:
    size: Point = (0, 0)
    boxes: list[Placed] = field(default_factory=list)
    """Each comes after the one that it is inside."""
    arrows: list[tuple[Arrow, Route]] = field(default_factory=list)

    def to_json(self) -> JsonObject:
        return {
            **dict(zip(("width", "height"), _rounded(self.size), strict=True)),
            "boxes": [_box_json(each) for each in self.boxes],
            "arrows": [_arrow_json(*each) for each in self.arrows],
        }


def lay_out(diagram: Diagram) -> Layout:
    """An arrow that leaves a box's inside is drawn from that box's edge."""
    nesting, layout = _Nesting(diagram), Layout()
    if diagram.boxes:
        width, height = nesting.measure(None)
        layout.size = width + 2 * _PADDING_PIXELS, height + 2 * _PADDING_PIXELS
        nesting.place(None, (_PADDING_PIXELS, _PADDING_PIXELS), layout)
    return layout


class _Nesting:
    def __init__(self, diagram: Diagram) -> None:
        self._boxes = {box.id: replace(box, label=caption(box.label)) for box in diagram.boxes}
        self._inside: defaultdict[str | None, list[Box]] = defaultdict(list)
        self._arrows: defaultdict[str | None, list[tuple[Arrow, Arrow]]] = defaultdict(list)
        self._levels: dict[str | None, Level] = {}
        self._sizes: dict[str, Point] = {}
        for box in self._boxes.values():
            self._inside[box.within].append(box)
        for arrow in diagram.arrows:
            arrow = replace(arrow, label=caption(arrow.label))
            lifted = self._between_siblings(arrow)
            self._arrows[self._boxes[lifted.source].within].append((arrow, lifted))

    def measure(self, outer: str | None) -> Point:
        sizes = {box.id: self._size(box) for box in self._inside[outer]}
        self._sizes |= sizes
        self._levels[outer] = lay_out_level(sizes, [lifted for _, lifted in self._arrows[outer]])
        return self._levels[outer].size

    def place(self, outer: str | None, origin: Point, layout: Layout) -> None:
        level = self._levels[outer]
        for box in self._inside[outer]:
            corner, size = _moved(level.corners[box.id], origin), self._sizes[box.id]
            layout.boxes.append(Placed(box, corner, size, box.id in self._levels))
            if inner := self._levels.get(box.id):
                self.place(box.id, _moved(((size[0] - inner.size[0]) / 2, TITLE_PIXELS), corner), layout)
        for (arrow, _), route in zip(self._arrows[outer], level.routes, strict=True):
            points = [_moved(each, origin) for each in route.points]
            layout.arrows.append((arrow, Route(points, _moved(route.label_at, origin))))

    def _size(self, box: Box) -> Point:
        width = max(width_pixels(box.label) + 3 * _PADDING_PIXELS, _NARROWEST_PIXELS)
        if not self._inside[box.id]:
            return width, _BOX_PIXELS
        inner_width, inner_height = self.measure(box.id)
        return max(width, inner_width + 2 * _PADDING_PIXELS), TITLE_PIXELS + inner_height + _PADDING_PIXELS

    def _between_siblings(self, arrow: Arrow) -> Arrow:
        sources, targets = self._nest(arrow.source), self._nest(arrow.target)
        pairs = list(zip(sources, targets, strict=False))
        source, target = next((pair for pair in pairs if pair[0] != pair[1]), pairs[-1])
        return replace(arrow, source=source, target=target)

    def _nest(self, box_id: str) -> list[str]:
        within = self._boxes[box_id].within
        return [box_id] if within is None else [*self._nest(within), box_id]


def _moved(point: Point, by: Point) -> Point:
    return point[0] + by[0], point[1] + by[1]


def _rounded(numbers: tuple[float, ...]) -> list[int]:
    return [round(each) for each in numbers]


def _box_json(placed: Placed) -> JsonObject:
    box = placed.box
    place = zip(("x", "y", "width", "height"), _rounded((*placed.corner, *placed.size)), strict=True)
    about = {"id": box.id, "label": box.label, "kind": box.kind, "step": list(box.step), "within": box.within}
    return about | dict(place)


def _arrow_json(arrow: Arrow, route: Route) -> JsonObject:
    about = {"source": arrow.source, "target": arrow.target, "label": arrow.label, "kind": arrow.kind}
    return about | {"points": [_rounded(each) for each in route.points], "labelAt": _rounded(route.label_at)}
