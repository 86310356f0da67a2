"""A diagram as a Mermaid flowchart."""

import re
from collections import defaultdict
from collections.abc import Iterator

from stepwell.dialects.diagrams import Box, Diagram
from stepwell.drawing.captions import caption

_SHAPES = {"start": ("([", "])"), "end": ("([", "])"), "choice": ("{{", "}}"), "wait": ("[/", "/]")}
# Mermaid reads HTML, Markdown, maths, icons and its own directives in a label, but not in an entity.
_NOT_PLAIN = re.compile(r"[^\w ,.=()'/?-]|(?<![^\W_])_|_(?![^\W_])|^-|(?<=^\d)\.|(?<=^\d\d)\.")


def to_mermaid(diagram: Diagram) -> str:
    ids = {box.id: f"n{number}" for number, box in enumerate(diagram.boxes)}
    inside: defaultdict[str | None, list[Box]] = defaultdict(list)
    for box in diagram.boxes:
        inside[box.within].append(box)

    def boxes(outer: str | None, indent: str) -> Iterator[str]:
        for box in inside[outer]:
            if inside[box.id]:
                yield f"{indent}subgraph {ids[box.id]} [{_quoted(box.label)}]"
                yield f"{indent}  direction TB"
                yield from boxes(box.id, f"{indent}  ")
                yield f"{indent}end"
            else:
                opening, closing = _SHAPES.get(box.kind, ("[", "]"))
                yield f"{indent}{ids[box.id]}{opening}{_quoted(box.label)}{closing}"

    lines = ["flowchart TB", *boxes(None, "  ")]
    for arrow in diagram.arrows:
        line, label = "-->" if arrow.kind == "next" else "-.->", caption(arrow.label)
        lines.append(
            f"  {ids[arrow.source]} {line}{f'|{_quoted(label)}|' if label else ''} {ids[arrow.target]}"
        )
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return '"' + _NOT_PLAIN.sub(lambda found: f"#{ord(found[0])};", caption(text) or " ") + '"'
