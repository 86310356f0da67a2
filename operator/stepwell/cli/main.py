"""The `stepwell` command. Each subcommand imports what it needs when it runs, so that all start quickly."""

import sys
from typing import Annotated

import typer

from stepwell.cli import gateway, graph, operator, output, run, serve, test, token, validate
from stepwell.problems import InvalidInput

BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

for command in (
    run.run,
    validate.validate,
    test.test,
    graph.graph,
    serve.serve,
    operator.operator,
    gateway.gateway,
    output.output,
    token.token,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"stepwell {version('stepwell')}")
        raise typer.Exit


@app.callback()
def stepwell(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Run workflows on Kubernetes, or on this machine with no cluster."""


def main() -> None:
    try:
        app(prog_name="stepwell")
    except InvalidInput as error:
        typer.echo(error, err=True)
        sys.exit(BAD_INPUT)
