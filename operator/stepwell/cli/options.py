"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stepwell.problems import InvalidInput, Problem


class JobMode(StrEnum):
    CONTAINER = "container"
    PROCESS = "process"


Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE", help="Bare definitions, or manifests with any Secrets and ConfigMaps. Folders too."
    ),
]
Functions = Annotated[
    list[str] | None,
    typer.Option("--function", metavar="NAME=URL", help="Run this function as a POST to this URL."),
]
Jobs = Annotated[
    JobMode, typer.Option(help="Run Jobs in Docker or Podman, or as plain processes with no isolation.")
]
TrustPages = Annotated[
    bool,
    typer.Option(
        "--trust-pages",
        help="Run Agama's pages with no sandbox, as passkeys need. Their scripts then reach every route.",
    ),
]
Sink = Annotated[
    str | None,
    typer.Option(metavar="URL", envvar="K_SINK", help="Where produced events go, unless a Workflow says."),
]
Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs --auth.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")]
Namespaces = Annotated[
    list[str] | None,
    typer.Option("--namespace", "-n", metavar="NS", help="Work only in this namespace. The default is all."),
]
KubeContext = Annotated[str | None, typer.Option("--context", help="The kubeconfig context to use.")]
EventRetention = Annotated[
    int, typer.Option(min=1, help="How long events are kept, and so how long a repeated one is recognised.")
]

DAY_SECONDS = 24 * 3600


def pairs(option: str, arguments: list[str] | None, form: str) -> dict[str, str]:
    """The values of an option that takes `form`, such as NAME=URL."""
    found: dict[str, str] = {}
    for argument in arguments or ():
        key, _, value = argument.partition("=")
        if not (key and value):
            raise InvalidInput(Problem(f'expected {form}, found "{argument}"', file=option))
        if found.setdefault(key, value) != value:
            raise InvalidInput(Problem(f'"{key}" is given twice, with different values', file=option))
    return found


def checked_url(option: str, url: str | None) -> str | None:
    from stepwell.resources.http_checks import check_url

    if url and (cause := check_url(url)):
        raise InvalidInput(Problem(cause, file=option))
    return url or None


def function_urls(arguments: list[str] | None) -> dict[str, str]:
    urls = pairs("--function", arguments, "NAME=URL")
    for name, url in urls.items():
        checked_url(f"--function {name}", url)
    return urls
