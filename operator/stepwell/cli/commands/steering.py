"""`stepwell suspend`, `resume`, `cancel` and `retry`."""

from typing import TYPE_CHECKING, Annotated

import typer

from stepwell.cli.formats import Format, Output, print_data
from stepwell.cli.remote import Wait, Watch, complete_instance, remote, report
from stepwell.cli.terminal import Span, show
from stepwell.problems import InvalidInput, Problem

if TYPE_CHECKING:
    from stepwell.cli.clients.protocol import Client

_DONE = {"suspend": "suspended", "resume": "resumed", "cancel": "cancelled", "retry": "retried"}

Instances = Annotated[
    list[str],
    typer.Argument(metavar="INSTANCE", help="Instances' names.", autocompletion=complete_instance),
]


@remote
async def suspend(client: "Client", names: Instances, form: Output = None) -> None:
    """Let instances start nothing new. Calls and Jobs under way finish and are kept."""
    await _steer(client, "suspend", names, form)


@remote
async def resume(client: "Client", names: Instances, form: Output = None) -> None:
    """Let suspended instances go on."""
    await _steer(client, "resume", names, form)


@remote
async def cancel(client: "Client", names: Instances, form: Output = None) -> None:
    """End instances for good, and stop their calls, Jobs and children."""
    await _steer(client, "cancel", names, form)


@remote
async def retry(
    client: "Client", names: Instances, wait: Wait = False, watch: Watch = False, form: Output = None
) -> None:
    """Run failed instances again from the step that failed."""
    from stepwell.cli.following import follow_to_the_end

    if not (wait or watch):
        await _steer(client, "retry", names, form)
    elif len(names) > 1:
        raise InvalidInput(Problem("--wait and --watch follow one instance"))
    else:
        await _steer(client, "retry", names, form, quietly=True)
        await follow_to_the_end(client, names[0], form, watch=watch)


async def _steer(
    client: "Client", action: str, names: list[str], form: Format | None, *, quietly: bool = False
) -> None:
    """One instance that refuses does not shield the rest."""
    from stepwell.engine.store import Conflict, NotFound

    summaries, code = [], 0
    for name in dict.fromkeys(names):
        try:
            summaries.append(await client.steer(name, action))
        except (Conflict, NotFound) as error:
            code = max(code, await report(client, error, name))
        else:
            show([] if form or quietly else [[Span(f"{name} {_DONE[action]}")]])
    if form and not quietly:
        print_data({"items": summaries}, form)
    if code:
        raise typer.Exit(code)
