"""`stepwell send`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stepwell.cli import options
from stepwell.cli.formats import Output, print_data
from stepwell.cli.remote import remote
from stepwell.cli.terminal import Span, Style, show
from stepwell.problems import InvalidInput, Problem
from stepwell.values import JsonObject

if TYPE_CHECKING:
    from stepwell.cli.clients.protocol import Client

_DEFAULTS = {"specversion": "1.0", "source": "stepwell-cli"}


@remote
async def send(
    client: "Client",
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A CloudEvent in JSON or YAML; - is standard input."),
    ] = None,
    kind: Annotated[str | None, typer.Option("--type", metavar="TYPE", help="The event's type.")] = None,
    source: Annotated[
        str | None,
        typer.Option("--source", metavar="SOURCE", help="Its source. The default is stepwell-cli."),
    ] = None,
    event_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Its id. The default is a new one.")
    ] = None,
    attributes: Annotated[
        list[str] | None,
        typer.Option(
            "--attribute", "-a", metavar="NAME=VALUE", help="A further attribute, such as orderid=17."
        ),
    ] = None,
    data: Annotated[str | None, typer.Option("--data", metavar="JSON|@FILE", help="Its data.")] = None,
    form: Output = None,
) -> None:
    """Send a CloudEvent from a file, from options, or from both.

    A file's event that options change is another event, so it gets a new id.
    """
    from stepwell.cli.files.reading import read_argument

    given = {"type": kind, "source": source, "id": event_id}
    changes: JsonObject = options.pairs("--attribute", attributes, "NAME=VALUE")
    if changes.keys() & {"data", "data_base64"}:
        raise InvalidInput(
            Problem("an event's data is no attribute. Give it with --data.", file="--attribute")
        )
    changes |= {name: value for name, value in given.items() if value is not None}
    if data is not None:
        changes |= {"data": read_argument("--data", data).value, "data_base64": None}
    event = _compose(file, changes)
    is_new = await client.send(event)
    title = f'{event["type"]} with the id "{event["id"]}"'
    if form:
        print_data({name: event[name] for name in ("id", "source", "type")} | {"duplicate": not is_new}, form)
    elif is_new:
        show([[Span(f"Sent {title}")]])
    else:
        show([[Span(f"Ignored {title}: its source has used that id already. See --id.", Style.WAITING)]])


def _compose(file: Path | None, changes: JsonObject) -> JsonObject:
    import secrets

    from stepwell.cli.files.reading import read_event
    from stepwell.events import check_event

    changes = {"id": secrets.token_hex(8)} | changes if changes else {}
    if file is not None:
        return read_event(file, changes)
    if "type" not in changes:
        raise InvalidInput(Problem("give a FILE that holds a CloudEvent, or at least --type"))
    return check_event(_DEFAULTS | changes)
