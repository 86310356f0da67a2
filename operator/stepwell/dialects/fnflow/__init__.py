"""Fn Flow: a graph of completion stages, which a function builds while it runs."""

from collections.abc import Collection

from stepwell.dialects.fnflow.diagram import draw
from stepwell.dialects.fnflow.nodes import Flow
from stepwell.dialects.programs import Program

LANGUAGE = "fn-flow"


def build_program(bound: Collection[str]) -> Program:
    return Program("", Flow(bound), diagram=draw)
