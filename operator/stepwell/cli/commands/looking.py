"""`stepwell list`, `get`, `why` and `logs`."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from stepwell.cli.formats import Output, print_data
from stepwell.cli.remote import Instance, Watch, complete_workflow, remote
from stepwell.cli.terminal import Style, say, show
from stepwell.problems import InvalidInput, Problem, suggest

if TYPE_CHECKING:
    from stepwell.cli.clients.protocol import Client


def _known_phases() -> list[str]:
    from stepwell.resources.instances import Phase

    return [each.value for each in Phase]


@remote
async def list_(
    client: "Client",
    workflows: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="WORKFLOW", help="Only these workflows' instances.", autocompletion=complete_workflow
        ),
    ] = None,
    phases: Annotated[
        list[str] | None,
        typer.Option("--phase", metavar="PHASE", help="Only in this phase.", autocompletion=_known_phases),
    ] = None,
    everywhere: Annotated[bool, typer.Option("--all-namespaces", "-A", help="In every namespace.")] = False,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="Only the newest so many.")] = 100,
    form: Output = None,
) -> None:
    """List instances, newest first."""
    from stepwell.cli.views.listing import instance_table

    workflows = _split(workflows)
    if "" in workflows:
        raise InvalidInput(Problem("a name is empty", file="WORKFLOW"))
    found = await client.instances(workflows, _phases(_split(phases)), limit + 1, everywhere=everywhere)
    if not (found or everywhere):
        await _refuse_unknown(client, workflows)
    if form:
        print_data({"items": found[:limit]}, form)
    elif found:
        show(instance_table(found[:limit], time.time(), with_namespaces=everywhere))
    else:
        place = "any namespace" if everywhere else f"the namespace {client.namespace}"
        say(f"There are no {'such ' if workflows or phases else ''}instances in {place}.")
    if len(found) > limit:
        say("There are older ones too. See --limit.", Style.FAINT)


@remote
async def get(client: "Client", name: Instance, watch: Watch = False, form: Output = None) -> None:
    """Show an instance, with a tree of its steps.

    With --watch, exits with 1 if the instance fails or is cancelled.
    """
    from stepwell.cli.following import follow_to_the_end, look, present

    instance = await look(client, name)
    if watch:
        await follow_to_the_end(client, name, form, watch=True)
    else:
        present(instance, form)


@remote
async def why(client: "Client", name: Instance, form: Output = None) -> None:
    """Say what an instance waits for, and which events nearly matched."""
    from stepwell.cli.views.reasons import explanation

    answer = await client.why(name)
    if form:
        print_data(answer, form)
    else:
        show(explanation(name, answer, time.time()))


@remote
async def logs(
    client: "Client",
    name: Instance,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Go on until the instance ends.")] = False,
    form: Output = None,
) -> None:
    """Print the logs of an instance's Jobs and its children's.

    Each line begins with its step's name.
    """
    from stepwell.cli.following import follow_logs
    from stepwell.cli.views.logs import LogPrinter

    if form and follow:
        raise InvalidInput(Problem("it does not go with --follow", file="--output"))
    if form:
        print_data(await client.logs(name), form)
        return
    printer = LogPrinter()
    printer.show(await client.logs(name), is_last=not follow)
    if follow:
        await follow_logs(client, name, printer)
    if not printer.has_jobs:
        say(f"{name} has run no Job, so it has no logs.")


def _split(arguments: list[str] | None) -> list[str]:
    return [part.strip() for argument in arguments or () for part in argument.split(",")]


def _phases(given: list[str]) -> list[str]:
    known = {each.casefold(): each for each in _known_phases()}
    for phase in (each for each in given if each.casefold() not in known):
        message = f'unknown phase "{phase}". {suggest(phase, known.values(), "phases")}'
        raise InvalidInput(Problem(message, file="--phase"))
    return [known[each.casefold()] for each in given]


async def _refuse_unknown(client: "Client", workflows: list[str]) -> None:
    """Only when nothing was found: instances outlive their Workflow."""
    from stepwell.dialects.registry import PROTOCOLS

    known = [each["name"] for each in await client.workflows()] if workflows else []
    for name in (each for each in workflows if each not in (*known, *PROTOCOLS)):
        message = f'There is no workflow "{name}" in the namespace {client.namespace}.'
        raise InvalidInput(Problem(f"{message} {suggest(name, known, 'workflows')}"))
