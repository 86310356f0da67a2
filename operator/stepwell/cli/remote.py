"""What the commands that reach a cluster or a server share: their options, their errors and completion."""

import functools
import inspect
from collections.abc import Callable, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from stepwell.cli.terminal import say
from stepwell.problems import InvalidInput, nearest

if TYPE_CHECKING:
    from stepwell.cli.clients.protocol import Client
    from stepwell.engine.store import StoreError

FAILED = 1
BAD_INPUT = 2
TARGET_FLAGS = ("-n", "--namespace", "--context", "--kubeconfig", "--server", "--token-file")

_NAMES_CONSIDERED = 2000
_COMPLETION_SECONDS = 3

_Command: TypeAlias = Callable[..., Coroutine[Any, Any, None]]


def _target_options(
    namespace: Annotated[
        str | None,
        typer.Option("--namespace", "-n", metavar="NS", help="The default is the context's, else `default`."),
    ] = None,
    context: Annotated[
        str | None, typer.Option(metavar="NAME", help="The kubeconfig context to use.")
    ] = None,
    kubeconfig: Annotated[Path | None, typer.Option(metavar="FILE", help="In place of $KUBECONFIG.")] = None,
    server: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Use `stepwell serve` or a gateway. Also $STEPWELL_SERVER."),
    ] = None,
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The server's token. Also $STEPWELL_TOKEN, as text.")
    ] = None,
) -> None:
    """Only its signature is used."""


_TARGET_PARAMETERS = inspect.signature(_target_options).parameters


def remote(command: _Command) -> Callable[..., None]:
    """Make a command of a coroutine function, with the options that say where in place of its `client`."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        from stepwell.cli.hosting.processes import run_until_signalled

        run_until_signalled(_carry_out(command, options), stopping_is_normal=False)

    parameters = [*list(inspect.signature(command).parameters.values())[1:], *_TARGET_PARAMETERS.values()]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


async def _carry_out(command: _Command, options: dict[str, Any]) -> None:
    from stepwell.cli.clients.connecting import Target, connect
    from stepwell.engine.store import StoreError

    async with connect(Target(**{name: options.pop(name) for name in _TARGET_PARAMETERS})) as client:
        try:
            await command(client, **options)
        except StoreError as error:
            raise typer.Exit(await report(client, error, options.get("name"))) from None


async def report(client: "Client", error: "StoreError", instance: str | None) -> int:
    """Say why a request was refused, and give the exit code."""
    from stepwell.engine.store import Invalid, NotFound, StoreError

    message = str(error)
    if isinstance(error, NotFound) and instance and message.startswith("There is no instance"):
        with suppress(StoreError):
            meant = nearest(instance, await _instance_names(client))
            message += f' Did you mean "{meant}"?' if meant else " `stepwell list` shows those there are."
    say(message)
    return BAD_INPUT if isinstance(error, Invalid | NotFound) else FAILED


async def _instance_names(client: "Client") -> list[str]:
    return [each["name"] for each in await client.instances((), (), _NAMES_CONSIDERED)]


async def _workflow_names(client: "Client") -> list[str]:
    return sorted(each["name"] for each in await client.workflows())


def _completer(names: Callable[["Client"], Coroutine[Any, Any, list[str]]]) -> Callable[..., list[str]]:
    def complete(ctx: typer.Context, incomplete: str) -> list[str]:
        import asyncio

        from stepwell.cli.clients.connecting import Target, connect
        from stepwell.engine.store import StoreError
        from stepwell.resources.names import is_name

        async def ask() -> list[str]:
            given = {name: value for name in _TARGET_PARAMETERS if (value := ctx.params.get(name))}
            given |= {name: Path(given[name]) for name in ("kubeconfig", "token_file") if name in given}
            async with asyncio.timeout(_COMPLETION_SECONDS), connect(Target(**given)) as client:
                return await names(client)

        # A message would land in the middle of the line that the user is typing.
        with suppress(StoreError, InvalidInput, TimeoutError):
            return [each for each in asyncio.run(ask()) if is_name(each) and each.startswith(incomplete)]
        return []

    return complete


complete_instance = _completer(_instance_names)
complete_workflow = _completer(_workflow_names)

Instance = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="The instance's name.", autocompletion=complete_instance)
]
Wait = Annotated[bool, typer.Option("--wait", help="Wait for its end, and print its output.")]
Watch = Annotated[bool, typer.Option("--watch", "-w", help="Show its steps as they happen, until it ends.")]
