"""Diagrams as pictures. The layout is our own, since users would have to install Graphviz as a program."""

from stepwell.drawing.layout import Layout, lay_out
from stepwell.drawing.mermaid import to_mermaid
from stepwell.drawing.svg import to_svg

__all__ = ["Layout", "lay_out", "to_mermaid", "to_svg"]
