"""`stepwell manifest`."""

from pathlib import Path
from typing import Annotated

import typer

from stepwell.cli import options
from stepwell.cli.commands.validate import load_or_refuse
from stepwell.cli.formats import Format, print_data, to_yaml
from stepwell.cli.terminal import say
from stepwell.limits import KIB
from stepwell.values import dump_json

# Client-side apply keeps a copy of the resource in an annotation, and this is all that those may hold.
_ANNOTATION_BYTES = 256 * KIB


def manifest(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Bare definitions, or an Agama project's folder.")
    ],
    functions: options.Functions = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The first Workflow's name. The default is its id."),
    ] = None,
    form: Annotated[Format, typer.Option("--output", "-o", help="What to print.")] = Format.YAML,
) -> None:
    """Wrap bare definitions into Workflows for `kubectl apply`.

    The files that they refer to go in too.
    """
    from stepwell.cli.files.wrapping import wrap

    workflows = wrap(load_or_refuse(files, options.function_urls(functions), first_only=True), files, name)
    for each in workflows:
        if len(dump_json(each)) > _ANNOTATION_BYTES:
            say(f"{each['metadata']['name']} is large, and needs kubectl apply --server-side")
    if form is Format.YAML:
        typer.echo(to_yaml(workflows).encode(), nl=False)
    else:
        print_data(
            workflows[0] if len(workflows) == 1 else {"apiVersion": "v1", "kind": "List", "items": workflows}
        )
