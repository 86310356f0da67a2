"""`stepwell token`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Scope(StrEnum):
    FN_FLOW = "fn-flow"
    ZENATON = "zenaton"


def token(
    protocol: Annotated[
        Scope, typer.Argument(metavar="PROTOCOL", help="The only routes that the token opens.")
    ],
    token_file: Annotated[Path, typer.Option(metavar="FILE", help="The server's or the namespace's token.")],
    namespace: Annotated[
        str, typer.Option("--namespace", "-n", metavar="NS", help="The only namespace that it opens.")
    ] = "default",
) -> None:
    """Derive a token that opens one protocol in one namespace.

    It may stand in a client's base URL.
    """
    from stepwell.web.auth import read_token_file, scoped_token

    typer.echo(scoped_token(read_token_file(token_file), protocol.value, namespace))
