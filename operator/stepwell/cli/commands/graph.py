"""`stepwell graph`."""

from enum import StrEnum
from typing import Annotated

import typer

from stepwell.cli import options
from stepwell.cli.commands.validate import load_or_refuse
from stepwell.problems import InvalidInput, Problem


class Picture(StrEnum):
    MERMAID = "mermaid"
    SVG = "svg"


def graph(
    files: options.Files,
    output: Annotated[Picture, typer.Option("--output", "-o", help="What to print.")] = Picture.MERMAID,
) -> None:
    """Draw the first workflow in the files."""
    from stepwell.dialects.registry import PROTOCOLS
    from stepwell.drawing import lay_out, to_mermaid, to_svg

    workflows = load_or_refuse(files, first_only=True).workflows
    if not workflows:
        raise InvalidInput(Problem("there is no workflow here", file=str(files[0])))
    name, workflow = next(iter(workflows.items()))
    if workflow.compiled.language in PROTOCOLS:
        message = f"there is nothing to draw until a {workflow.compiled.language} workflow runs"
        raise InvalidInput(Problem(message, file=str(files[0])))
    diagram = workflow.compiled.program.diagram(None)
    picture = to_svg(lay_out(diagram), name) if output is Picture.SVG else to_mermaid(diagram)
    typer.echo(picture.encode(), nl=False)
