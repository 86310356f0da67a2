"""One instance from its start to its end, on an engine that lives only for that."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass

import typer

from stepwell.cli.files.bundles import Bundle
from stepwell.cli.hosting.progress import Progress, show_kpis
from stepwell.engine.clock import now
from stepwell.engine.conditions import ready_condition
from stepwell.engine.context import Settings
from stepwell.engine.core import Engine
from stepwell.engine.instances.control import exact_output, start_instance
from stepwell.engine.mirroring.summaries import Summary
from stepwell.engine.publishing import publish
from stepwell.engine.store import Invalid, Kind, Store, TooLarge
from stepwell.engine.workflows.kpis import report
from stepwell.local.host import NAMESPACE, apply, local_host
from stepwell.local.jobs import Mode
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.resources.names import Ref
from stepwell.values import Json, JsonObject

_LOOK_SECONDS = 0.005
_STUCK_AFTER_LOOKS = 20


class RunFailed(Exception):
    """The workflow failed, or waits for something that cannot come."""


@dataclass(frozen=True, slots=True)
class Errand:
    bundle: Bundle
    workflow: str
    input: Json
    events: list[JsonObject]
    options: JsonObject
    """Further fields of the instance's spec."""
    sink: str | None
    pages_port: int = 0
    trusts_pages: bool = False


async def apply_bundle(store: Store, bundle: Bundle) -> None:
    """Store the Secrets, ConfigMaps and Workflows, but not the instances."""
    for manifest in bundle.settings:
        await apply_or_refuse(
            store, Kind.SECRET if manifest["kind"] == "Secret" else Kind.CONFIG_MAP, manifest
        )
    for workflow in bundle.workflows.values():
        await apply_or_refuse(store, Kind.WORKFLOW, workflow.manifest)


async def apply_or_refuse(store: Store, kind: Kind, manifest: JsonObject) -> None:
    """Raises InvalidInput for a resource that the store will never take."""
    try:
        await apply(store, kind, manifest)
    except Invalid as error:
        name, files = manifest["metadata"]["name"], " with its files" if kind is Kind.WORKFLOW else ""
        fault = f"is too large{files}" if isinstance(error, TooLarge) else "is invalid"
        raise InvalidInput(Problem(f'the {kind.title} "{name}" {fault}: {error}')) from None


async def run_once(errand: Errand, mode: Mode, *, quiet: bool) -> Json:
    observers = [] if quiet else [Progress(errand.workflow)]
    async with local_host(None, mode, observers, patient=False) as host:
        store, began = host.store, now()
        await apply_bundle(store, errand.bundle)
        async with Engine(host, Settings(sink=errand.sink, one_off=True)).running() as engine:
            await _until_workflows_are_ready(engine)
            await _start(store, errand)
            await _until_nothing_moves(engine, store, errand)
            document = await store.get(Kind.INSTANCE, NAMESPACE, errand.workflow)
            assert document is not None
            if not quiet and (kpis := errand.bundle.workflows[errand.workflow].compiled.program.kpis):
                show_kpis(report(kpis, [Summary.of(document)], applied_at=began, now=now()))
            if "error" in document["status"]:
                raise RunFailed(_failure(errand.workflow, document["status"]["error"]))
            if stuck := _unfinished(engine):
                raise RunFailed("\n".join(map(_stuck, stuck)))
            await _report_detached_failures(store)
            return await exact_output(store, document)


async def _start(store: Store, errand: Errand) -> None:
    try:
        await start_instance(
            store, NAMESPACE, errand.workflow, errand.workflow, errand.input, **errand.options
        )
    except Fault as fault:
        raise InvalidInput(Problem(fault.message, file="--input")) from None
    for event in errand.events:
        await publish(store, NAMESPACE, event)


async def _until_workflows_are_ready(engine: Engine) -> None:
    await _until(lambda: all(map(ready_condition, engine.mirror.workflows.all())))
    conditions = filter(None, map(ready_condition, engine.mirror.workflows.all()))
    if problems := [Problem(each["message"]) for each in conditions if each["status"] != "True"]:
        raise InvalidInput(*problems)


async def _until_nothing_moves(engine: Engine, store: Store, errand: Errand) -> None:
    """Until every instance has ended, detached subflows too, or waits for an event that no one can send."""
    idle_looks = 0
    shown: set[Ref] = set()

    def has_stopped() -> bool:
        nonlocal idle_looks
        unfinished = _unfinished(engine)
        idle_looks = idle_looks + 1 if engine.at_rest and not any(map(_asks, unfinished)) else 0
        return bool(engine.mirror.instances.all()) and (not unfinished or idle_looks >= _STUCK_AFTER_LOOKS)

    def next_to_show() -> Ref | None:
        return next((each.ref for each in _unfinished(engine) if each.ref not in shown and _asks(each)), None)

    async with AsyncExitStack() as servers:
        while True:
            await _until(lambda: has_stopped() or next_to_show() is not None)
            if (instance := next_to_show()) is None:
                return
            # Imported late, since most runs need no server.
            from stepwell.cli.hosting.visiting import serving_pages

            pages = serving_pages(
                store, instance, 0 if shown else errand.pages_port, trusts_pages=errand.trusts_pages
            )
            link = await servers.enter_async_context(pages)
            shown.add(instance)
            typer.echo(f"{instance.name} needs a browser. Open {link}", err=True)


async def _until(holds: Callable[[], bool]) -> None:
    while not holds():  # noqa: ASYNC110
        await asyncio.sleep(_LOOK_SECONDS)


def _unfinished(engine: Engine) -> list[Summary]:
    return [each for each in engine.mirror.instances.all() if not each.finished]


def _asks(instance: Summary) -> bool:
    return any(wait["kind"] == "ask" for wait in instance.status.get("waits", []))


async def _report_detached_failures(store: Store) -> None:
    """No parent heard of them, so nothing else would show them."""
    for each in await store.find(Kind.INSTANCE, NAMESPACE, {}):
        if (Summary.of(each).parent or {}).get("detached") and (error := each["status"].get("error")):
            typer.echo(_failure(each["metadata"]["name"], error).partition("\n")[0], err=True)


def _stuck(instance: Summary) -> str:
    awaited = instance.status["waitingFor"]
    return f"{instance.ref.name} waits for {awaited}, which nothing here will bring. See --event."


def _failure(name: str, error: JsonObject) -> str:
    place = f' in the state "{error["state"]}"' if "state" in error else ""
    log = error.get("details", {}).get("log")
    return f"{name} failed{place}: {error['name']}: {error['message']}" + (f"\n{log}" if log else "")
