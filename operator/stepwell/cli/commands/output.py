"""`stepwell output`."""

from typing import TYPE_CHECKING, Annotated

import typer

from stepwell.cli.formats import Format
from stepwell.cli.remote import FAILED, Instance, remote
from stepwell.cli.terminal import say

if TYPE_CHECKING:
    from stepwell.cli.clients.protocol import Client


@remote
async def output(
    client: "Client",
    name: Instance,
    form: Annotated[Format, typer.Option("--output", "-o", help="What to print.")] = Format.JSON,
) -> None:
    """Print the exact output of an instance that has succeeded."""
    from stepwell.cli.following import print_output

    instance = await client.instance(name)
    if (phase := instance["status"].get("phase", "Pending")) != "Succeeded":
        say(f"{name} has no output: it is {phase}")
        raise typer.Exit(FAILED)
    print_output(instance, form)
