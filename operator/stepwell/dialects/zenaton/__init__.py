"""Zenaton: the user's code decides what is next, by being replayed against the instance's history.

Start reading at `history`, then `replay` (what a worker is told), `jobs` (what becomes of a work),
`instance` (the root node) and `agent` (what each request does to a run).
"""

from collections.abc import Collection

from stepwell.dialects.programs import Program
from stepwell.dialects.zenaton.diagram import draw_works
from stepwell.dialects.zenaton.instance import Instance


def build_program(bound: Collection[str]) -> Program:
    return Program("", Instance(), diagram=draw_works)
