"""Following an instance to its end."""

import asyncio
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TypeVar

import typer

from stepwell.cli.clients.protocol import Client
from stepwell.cli.formats import Format, print_data
from stepwell.cli.remote import FAILED
from stepwell.cli.screens import Screen
from stepwell.cli.terminal import Style, is_interactive, say, show
from stepwell.cli.views.instances import describe_failure, describe_instance
from stepwell.cli.views.logs import LogPrinter
from stepwell.cli.views.steps import StepJournal
from stepwell.engine.store import Unavailable
from stepwell.resources.instances import FINAL_PHASES, Phase
from stepwell.values import JsonObject

_T = TypeVar("_T")

_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 1.0
_OUTAGE_SECONDS = 60
_PENDING_SECONDS = 3


async def polling(ask: Callable[[], Awaitable[_T]], is_last: Callable[[_T], bool]) -> AsyncIterator[_T]:
    """Answers up to the last one, from a server that has just answered. It may go away for a while."""
    pause, answered_at = _FIRST_PAUSE_SECONDS, time.monotonic()
    while True:
        try:
            answer = await ask()
        except Unavailable:
            if time.monotonic() > answered_at + _OUTAGE_SECONDS:
                raise
        else:
            yield answer
            if is_last(answer):
                return
            answered_at = time.monotonic()
        await asyncio.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_PAUSE_SECONDS)


def has_ended(instance: JsonObject) -> bool:
    """Just after a retry, the status still tells of the failure before it."""
    status = instance["status"]
    is_retrying = instance["spec"].get("retry", 0) > status.get("observedRetry", 0)
    return status.get("phase") in FINAL_PHASES and not (is_retrying and _is_unobserved(instance))


def _is_unobserved(instance: JsonObject) -> bool:
    return bool(instance["status"].get("observedGeneration", 0) < instance["metadata"]["generation"])


async def look(client: Client, name: str) -> JsonObject:
    """The instance with its steps. Those are read second, so an instance that has ended has all of them."""
    instance, steps = await client.instance(name), await client.steps(name)
    notices = [*instance.get("notices", ()), *steps.get("notices", ())]
    return instance | steps | ({"notices": notices} if notices else {})


def present(instance: JsonObject, form: Format | None) -> None:
    if form:
        print_data(instance, form)
    else:
        show(describe_instance(instance, time.time()))


async def follow_to_the_end(client: Client, name: str, form: Format | None, *, watch: bool) -> None:
    """Print how it ended, and exit with 1 unless it succeeded."""
    instance = await (_watch(client, name, form) if watch else _wait(client, name))
    has_succeeded = instance["status"]["phase"] == Phase.SUCCEEDED
    if watch or form:
        present(instance if watch else await look(client, name), form)
    elif has_succeeded:
        print_output(instance, Format.JSON)
    else:
        show(describe_failure(instance), sys.stderr)
    if not has_succeeded:
        raise typer.Exit(FAILED)


def print_output(instance: JsonObject, form: Format) -> None:
    status, notices = instance["status"], instance.get("notices", ())
    for notice in notices:
        say(notice, Style.FAINT)
    if notices and "outputRef" in status:
        raise typer.Exit(FAILED)
    print_data(status.get("output"), form)


async def follow_logs(client: Client, name: str, printer: LogPrinter) -> None:
    async def ask() -> tuple[bool, JsonObject]:
        return has_ended(await client.instance(name)), await client.logs(name)

    async for is_last, logs in polling(ask, lambda answer: answer[0]):
        printer.show(logs, is_last=is_last)


async def _wait(client: Client, name: str) -> JsonObject:
    tell_at = time.monotonic() + _PENDING_SECONDS
    async for instance in polling(lambda: client.instance(name), has_ended):
        if instance["status"].get("phase", Phase.PENDING) == Phase.PENDING and time.monotonic() > tell_at:
            say(f"{name} has not started. {(await client.why(name))['summary']}", Style.WAITING)
            tell_at = float("inf")
    return instance


async def _watch(client: Client, name: str, form: Format | None) -> JsonObject:
    """A terminal gets a picture that is redrawn, and anything else a line for each change."""
    stream = sys.stderr if form else sys.stdout
    sights = polling(lambda: look(client, name), has_ended)
    if is_interactive(stream):
        with Screen(stream) as screen:
            async for instance in sights:
                screen.draw(describe_instance(instance, time.time()))
        return instance
    journal = StepJournal()
    async for instance in sights:
        show(journal.news(instance, time.time()), stream)
    show([[]], stream)
    return instance
