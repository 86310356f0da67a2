"""A layout as an SVG file that needs nothing else, in light and dark."""

from html import escape

from stepwell.dialects.diagrams import Arrow
from stepwell.drawing.captions import FONT_PIXELS, caption
from stepwell.drawing.layout import TITLE_PIXELS, Layout, Placed
from stepwell.drawing.routing import Route

_STYLE = f"""
text {{ font: {FONT_PIXELS}px system-ui, sans-serif; fill: #1c2430; text-anchor: middle; }}
text.on-arrow {{ stroke: #fff; stroke-width: 5; paint-order: stroke; }}
rect {{ fill: #eef3fb; stroke: #5b6b82; }} .paper {{ fill: #fff; stroke: none; }}
.choice {{ fill: #fdf3dc; }} .wait {{ fill: #e6f6ec; }} .outer {{ fill-opacity: .45; }}
polyline {{ fill: none; stroke: #6b7a90; stroke-width: 1.4; stroke-linejoin: round; marker-end: url(#tip); }}
.error {{ stroke: #d04a3e; stroke-dasharray: 5 4; }} .compensation {{ stroke-dasharray: 2 4; }}
@media (prefers-color-scheme: dark) {{
  text {{ fill: #e6ebf2; }} text.on-arrow {{ stroke: #14181f; }} rect {{ fill: #222c3b; }}
  .paper {{ fill: #14181f; }} .choice {{ fill: #3d341c; }} .wait {{ fill: #1b3527; }}
}}
"""
_TIP = (
    '<marker id="tip" markerWidth="7" markerHeight="6" refX="6.5" refY="3" orient="auto">'
    '<path d="M0 0L7 3L0 6z" fill="#6b7a90"/></marker>'
)


def to_svg(layout: Layout, title: str) -> str:
    width, height = (round(each) for each in layout.size)
    size = f'width="{width}" height="{height}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" {size} viewBox="0 0 {width} {height}">',
        f"<title>{escape(caption(title))}</title><style>{_STYLE}</style><defs>{_TIP}</defs>",
        f'<rect class="paper" {size}/>',
        *map(_box, layout.boxes),
        *(_line(*each) for each in layout.arrows),
        *(_text(arrow.label, *route.label_at, "on-arrow") for arrow, route in layout.arrows if arrow.label),
        "</svg>",
    ]
    return "\n".join(lines) + "\n"


def _box(placed: Placed) -> str:
    (x, y), (width, height), box = placed.corner, placed.size, placed.box
    radius = height / 2 if box.kind in ("start", "end") else 6
    classes = f"{box.kind} outer" if placed.holds_others else box.kind
    place = f'x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" rx="{radius:.0f}"'
    middle = y + (TITLE_PIXELS if placed.holds_others else height) / 2
    return f'<rect class="{classes}" {place}/>{_text(box.label, x + width / 2, middle, "in-box")}'


def _line(arrow: Arrow, route: Route) -> str:
    points = " ".join(f"{x:.0f},{y:.0f}" for x, y in route.points)
    return f'<polyline class="{arrow.kind}" points="{points}"/>'


def _text(line: str, x: float, middle: float, role: str) -> str:
    return f'<text class="{role}" x="{x:.0f}" y="{middle + FONT_PIXELS / 3:.0f}">{escape(line)}</text>'
