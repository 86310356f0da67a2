"""`stepwell serve`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stepwell.cli import options
from stepwell.cli.commands.validate import load_or_refuse
from stepwell.cli.hosting import daemons
from stepwell.problems import InvalidInput, Problem, suggest

if TYPE_CHECKING:
    from stepwell.cli.files.bundles import Bundle
    from stepwell.engine.access import Authenticator


class Auth(StrEnum):
    NONE = "none"
    TOKEN = "token"


def serve(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Workflows to add or update, as for `run`."),
    ] = None,
    port: options.Port = 8080,
    host: options.Host = "127.0.0.1",
    db: Annotated[Path, typer.Option(metavar="FILE", help="The SQLite file that holds all state.")] = Path(
        "stepwell.db"
    ),
    auth: Annotated[
        Auth | None, typer.Option(help="How callers are checked. --token-file implies token.")
    ] = None,
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The token that callers must send.")
    ] = None,
    functions: options.Functions = None,
    jobs: options.Jobs = options.JobMode.CONTAINER,
    sink: options.Sink = None,
    event_retention_seconds: options.EventRetention = options.DAY_SECONDS,
    launchable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Let browsers launch this workflow, as spec.browser.launch does."),
    ] = None,
    trust_pages: options.TrustPages = False,
    metrics_port: daemons.MetricsPort = None,
    log_format: daemons.LogFormat = daemons.Format.TEXT,
    log_level: daemons.LogLevel = daemons.Level.INFO,
) -> None:
    """Run workflows durably on SQLite, with no cluster.

    It serves the event webhook, the REST routes, the console and the pages.
    """
    import asyncio
    import logging
    from contextlib import AsyncExitStack

    from stepwell.cli.hosting.oneoff import apply_bundle, apply_or_refuse
    from stepwell.engine.context import Settings
    from stepwell.engine.core import Engine
    from stepwell.engine.store import Kind
    from stepwell.local.host import NAMESPACE, local_host
    from stepwell.local.jobs import LocalJobs
    from stepwell.telemetry.logs import log_report
    from stepwell.telemetry.metrics import InstanceMetrics, new_registry
    from stepwell.telemetry.tracing import span_observers
    from stepwell.web.app import make_app, serving
    from stepwell.web.console import CONSOLE
    from stepwell.web.pages.addresses import LAUNCH, path_to

    authenticator = _authenticator(host, auth, token_file)
    bundle = load_or_refuse(files or [], options.function_urls(functions), serves_flows=True)
    launches = _open_to_browsers(bundle, launchable or [])
    settings = Settings((), options.checked_url("--sink", sink), event_retention_seconds)

    async def main() -> None:
        registry = new_registry()
        metrics = InstanceMetrics(registry)
        async with AsyncExitStack() as stack:
            spans = stack.enter_context(span_observers())
            parts = await stack.enter_async_context(local_host(db, jobs.value, [log_report, metrics, *spans]))
            await apply_bundle(parts.store, bundle)
            for instance in bundle.instances:
                await apply_or_refuse(parts.store, Kind.INSTANCE, instance)
            assert isinstance(parts.jobs, LocalJobs)
            app = make_app(
                parts.store, authenticator, {NAMESPACE}, trusts_pages=trust_pages, job_logs=parts.jobs
            )
            engine = Engine(parts, settings)
            metrics.count_phases(engine.mirror, parts.ownership)
            async with (
                daemons.serving_metrics(app, registry, host, metrics_port),
                serving(app, host, port) as url,
                engine.running(),
            ):
                log = logging.getLogger(__name__)
                log.info("Listening on %s", url)
                log.info("The console is at %s%s", url, CONSOLE)
                for name in launches:
                    log.info("Launch %s at %s%s", name, url, path_to(LAUNCH, namespace=NAMESPACE, name=name))
                try:
                    await asyncio.Future()
                finally:
                    await engine.drain()

    daemons.run_daemon(main(), log_format, log_level)


def _open_to_browsers(bundle: "Bundle", names: list[str]) -> list[str]:
    """Opt the named workflows in, and give the names of all that have."""
    from stepwell.resources.names import slug

    specs = {name: workflow.manifest["spec"] for name, workflow in bundle.workflows.items()}
    for name in names:
        if (spec := specs.get(name, specs.get(slug(name)))) is None:
            message = f'there is no workflow "{name}". {suggest(name, specs, "workflows")}'
            raise InvalidInput(Problem(message, file="--launchable"))
        spec["browser"] = spec.get("browser", {}) | {"launch": True}
    return [name for name, spec in specs.items() if spec.get("browser", {}).get("launch")]


def _authenticator(host: str, auth: Auth | None, token_file: Path | None) -> "Authenticator":
    from stepwell.web.auth import FileToken, Open, is_loopback

    if token_file is not None and auth is not Auth.NONE:
        return FileToken(token_file)
    if auth is Auth.TOKEN or token_file is not None:
        raise InvalidInput(Problem("--auth token and --token-file go together"))
    if auth is None and not is_loopback(host):
        raise InvalidInput(
            Problem(f"others can reach {host}: give --token-file FILE, or --auth none", file="--host")
        )
    return Open(loopback_only=auth is None)
