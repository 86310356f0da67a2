"""The `stepwell` command. Each subcommand imports what it needs when it runs, so that all start quickly."""

import copy
import os
import shlex
import sys
from typing import Annotated

import typer

from stepwell.cli.commands import (
    gateway,
    graph,
    looking,
    manifest,
    operator,
    output,
    run,
    send,
    serve,
    start,
    steering,
    test,
    token,
    validate,
    worker,
)
from stepwell.cli.remote import BAD_INPUT, TARGET_FLAGS
from stepwell.cli.terminal import say
from stepwell.problems import InvalidInput

_COMPLETION_VARIABLE = "_STEPWELL_COMPLETE"

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)

for command in (
    run.run,
    validate.validate,
    test.test,
    graph.graph,
    manifest.manifest,
    start.start,
    looking.list_,
    looking.get,
    looking.why,
    looking.logs,
    output.output,
    send.send,
    steering.suspend,
    steering.resume,
    steering.cancel,
    steering.retry,
    serve.serve,
    operator.operator,
    gateway.gateway,
    worker.worker,
    token.token,
):
    app.command(command.__name__.rstrip("_").replace("_", "-"))(command)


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


def main(title: str = "stepwell") -> None:
    words = _command_first(sys.argv[1:])
    try:
        _narrowed(words)(words, prog_name=title, complete_var=_COMPLETION_VARIABLE)
    except InvalidInput as error:
        say(str(error))
        sys.exit(BAD_INPUT)


def kubectl_plugin() -> None:
    main("kubectl stepwell")


def kubectl_completion() -> None:
    """kubectl gives the words typed so far, and reads one candidate a line, just as bash does."""
    words = ["stepwell", *_command_first(sys.argv[1:-1]), *sys.argv[1:][-1:]]
    request = {"COMP_WORDS": shlex.join(words), "COMP_CWORD": str(len(words) - 1)}
    os.environ.update(request | {_COMPLETION_VARIABLE: "complete_bash"})
    main()


def _narrowed(words: list[str]) -> typer.Typer:
    """Typer builds the options of every command that it knows, at each start."""
    narrowed = copy.copy(app)
    named = [each for each in app.registered_commands if [each.name] == words[:1]]
    narrowed.registered_commands = named or app.registered_commands
    return narrowed


def _command_first(words: list[str]) -> list[str]:
    """kubectl's users write `-n shop list` as often as `list -n shop`."""
    index = 0
    while index < len(words) and words[index].startswith(TARGET_FLAGS):
        index += 2 if words[index] in TARGET_FLAGS else 1
    return [words[index], *words[:index], *words[index + 1 :]] if index < len(words) else words
