"""`stepwell start`."""

from typing import TYPE_CHECKING, Annotated

import typer

from stepwell.cli.formats import Output, print_data
from stepwell.cli.remote import Wait, Watch, complete_workflow, remote
from stepwell.cli.terminal import Span, say, show
from stepwell.problems import InvalidInput, Problem

if TYPE_CHECKING:
    from stepwell.cli.clients.protocol import Client


@remote
async def start(
    client: "Client",
    workflow: Annotated[
        str, typer.Argument(metavar="WORKFLOW", help="The Workflow's name.", autocompletion=complete_workflow)
    ],
    data: Annotated[str | None, typer.Option("--input", metavar="JSON|@FILE", help="The data input.")] = None,
    name: Annotated[
        str | None,
        typer.Option(
            "--name", metavar="NAME", help="The instance's name. With one, a repeat starts nothing."
        ),
    ] = None,
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For Flowed: a value to give as part of the output."),
    ] = None,
    wait: Wait = False,
    watch: Watch = False,
    form: Output = None,
) -> None:
    """Start an instance of a workflow, and print its name.

    With --wait or --watch, exits with 1 if the instance fails or is cancelled.
    """
    from stepwell.cli.files.reading import read_argument
    from stepwell.cli.following import follow_to_the_end
    from stepwell.engine.instances.requesting import parse_start

    value = None if data is None else read_argument("--input", data).value
    try:
        asked = parse_start({"workflow": workflow, "input": value, "name": name, "expect": expect or None})
        summary, is_new = await client.start(asked)
    except InvalidInput as error:
        raise InvalidInput(*map(_at_its_option, error.problems)) from None
    if not is_new:
        say(f"{summary['name']} had already been started with this input. It is {summary['phase']}.")
    elif wait or watch:
        say(f"Started {summary['name']}")
    if wait or watch:
        await follow_to_the_end(client, summary["name"], form, watch=watch)
    elif form:
        print_data(summary, form)
    else:
        show([[Span(summary["name"])]])


def _at_its_option(problem: Problem) -> Problem:
    """The fields of a request to start are named as the options are."""
    is_option = problem.location[:1] in (("name",), ("input",), ("expect",))
    return Problem(problem.message, file=f"--{problem.location[0]}") if is_option else problem
